// How long Chromium takes to paint a long run, from the start of navigation with an empty cache: until the first
// steps are on screen, and until all have arrived. A run of ten steps is measured in turn with it, for scale.
// Run: node --import tsx test/bench/console-paint.ts [steps] [rounds]

import { send, stored } from '../e2e/pipeline/talk.js'
import { launchChromium } from '../functions/console/chromium.js'
import { longRun } from '../functions/console/sample-runs.js'
import { spawnInstance, startBackends } from '../support/index.js'

const sizes = [10, Math.ceil(Number(process.argv[2] ?? 10_000) / 10) * 10]
const rounds = Number(process.argv[3] ?? 5)

/** Runs in the page. A task queued from an animation frame runs once that frame has been painted. */
const watch = (steps) => `
  window.painted = {}
  const note = (name) => {
    if (name in painted) return
    painted[name] = null
    requestAnimationFrame(() => setTimeout(() => (painted[name] = performance.now())))
  }
  new MutationObserver(() => {
    const row = document.querySelector('.timeline [role=option]')
    if (row) note('first')
    if (row?.ariaSetSize === '${steps + 1}') note('all')
  }).observe(document, { subtree: true, childList: true, attributes: true })`

async function measure(browser, url, steps) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } })
  await page.addInitScript(watch(steps))
  await page.goto(`${url}/runs/steps-${steps}`)
  await page.waitForFunction(() => globalThis.painted.all, undefined, { timeout: 120_000, polling: 100 })
  const result = { ...(await page.evaluate('painted')), rows: await page.locator('.row').count() }
  await page.close()
  return result
}

const median = (values) => Math.round(values.toSorted((a, b) => a - b)[values.length >> 1])

const browser = await launchChromium()
const backends = await startBackends()
try {
  const server = await spawnInstance(backends)
  for (const steps of sizes) await send(server.url, longRun(`steps-${steps}`, steps))
  await stored(server.url)
  const results = sizes.map(() => [])
  for (let round = 0; round <= rounds; round++) {
    for (const [index, steps] of sizes.entries()) {
      const result = await measure(browser, server.url, steps)
      // The first round warms the server up.
      if (round > 0) results[index].push(result)
    }
  }
  console.table(
    results.map((all, index) => ({
      steps: sizes[index],
      'first steps painted, ms': median(all.map(({ first }) => first)),
      'all steps painted, ms': median(all.map((result) => result.all)),
      'rows in the document': median(all.map(({ rows }) => rows)),
    })),
  )
  await server.stop()
} finally {
  await browser.close()
  await backends.stop()
}
