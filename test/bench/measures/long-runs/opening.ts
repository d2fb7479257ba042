import { launchChromium } from '../../../functions/console/chromium.js'
import { interleave, median, row } from '../../figures.js'
import { AT_MOST_LINEAR, LONG, SHORT } from './recording.js'

/** Runs in the page. A task queued from an animation frame runs once that frame has been painted. */
function watch(rows) {
  const painted = {}
  globalThis.painted = painted
  const note = (name) => {
    if (name in painted) return
    painted[name] = null
    requestAnimationFrame(() => setTimeout(() => (painted[name] = performance.now())))
  }
  let clicked = false
  new MutationObserver(() => {
    const options = [...document.querySelectorAll('.timeline [role=option]')]
    if (Number(options[0]?.ariaSetSize) >= rows) note('all')
    const call = !clicked && options.find(({ textContent }) => textContent.includes('gpt-4o-mini'))
    if (call) {
      clicked = true
      call.click()
    }
    if (document.querySelector('[aria-label="Selected step"] [data-section=Reply] .prose')) note('first')
  }).observe(document, { subtree: true, childList: true, attributes: true })
}

async function open(browser, url, steps) {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } })
  // The loader names functions through a helper that the page lacks.
  await page.addInitScript(`{ const __name = (f) => f; (${watch})(${2 * steps}) }`)
  await page.goto(url)
  const shown = () => globalThis.painted.first && globalThis.painted.all
  await page.waitForFunction(shown, undefined, { timeout: 120_000, polling: 100 })
  const devtools = await page.context().newCDPSession(page)
  await devtools.send('HeapProfiler.collectGarbage')
  const { usedSize } = await devtools.send('Runtime.getHeapUsage')
  const { first, all } = await page.evaluate('painted')
  await page.close()
  return { first, open: Math.max(first, all), heap: usedSize / 1e6 }
}

/** Opens a long run and a short one in Chromium, from an empty cache. */
export async function opening(server, rounds) {
  const browser = await launchChromium()
  try {
    const side = (steps) => () => open(browser, `${server.url}/runs/loop-${steps}-0`, steps)
    const { short, long } = await interleave(rounds, { short: side(SHORT), long: side(LONG) })
    const of = (runs, name) => median(runs.map((run) => run[name]))
    return [
      row('Opening 300 steps in the console, beside 30', 'ms', of(long, 'open'), of(short, 'open'), AT_MOST_LINEAR),
      row('The first of 300 steps readable, beside its budget', 'ms', of(long, 'first'), 1500, { atMost: 1 }),
      row("The console's heap with 300 steps, beside its budget", 'MB', of(long, 'heap'), 60, { atMost: 1 }),
    ]
  } finally {
    await browser.close()
  }
}
