import { readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import type { Browser, BrowserContextOptions, Locator, Page } from 'playwright-core'
import { afterAll, beforeAll, describe, expect, onTestFinished } from 'vitest'
import { chromiumPath, launchChromium, NO_CHROMIUM } from './chromium.js'

const TIMEOUT_MS = 45_000
const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8')

export const PHONE = { viewport: { width: 375, height: 740 } }

let browser: Browser

/** Tests that need Chromium. Without it they are skipped and say so, or fail if `REQUIRE_CHROMIUM` is set. */
export function describeInChromium(name, tests) {
  const skip = !chromiumPath && !process.env.REQUIRE_CHROMIUM
  if (skip) process.stderr.write(`Skipping "${name}": ${NO_CHROMIUM}\n`)
  describe.skipIf(skip)(`${name} (needs Chromium)`, () => {
    beforeAll(async () => {
      browser = await launchChromium()
    })
    afterAll(() => browser?.close())
    tests()
  })
}

/** Opens a page. The test fails if it throws, breaks its security policy, opens a dialog or asks another server. */
export async function open(url, options: BrowserContextOptions = {}) {
  const context = await browser.newContext({
    viewport: { width: 1400, height: 1300 },
    reducedMotion: 'reduce',
    ...options,
  })
  context.setDefaultTimeout(TIMEOUT_MS)
  const page = await context.newPage()
  const problems = []
  page.on('pageerror', (error) => problems.push(`error: ${error.message}`))
  page.on('dialog', (dialog) => problems.push(`dialog: ${dialog.message()}`) && dialog.dismiss())
  page.on('console', (line) => /Content.Security.Policy/i.test(line.text()) && problems.push(line.text()))
  page.on('request', (sent) => new URL(sent.url()).origin !== new URL(url).origin && problems.push(sent.url()))
  onTestFinished(async () => {
    await context.close()
    expect(problems).toEqual([])
  })
  await page.goto(url)
  return page
}

/** `expect`, for something that the page will come to show. */
export const eventually = (read) => expect.poll(read, { timeout: TIMEOUT_MS })

/** Waits until an element's text holds `text`. */
export const shows = (locator: Locator, text) => eventually(() => locator.innerText()).toContain(text)

export const steps = (page: Page) => page.getByRole('listbox', { name: 'Steps' }).getByRole('option')
export const detail = (page: Page) => page.getByRole('region', { name: 'Selected step' })
export const runStatus = (page: Page) => page.locator('.run-header .status')
export const selectedLabels = (page: Page) =>
  page.locator('.row[aria-selected=true] .step-label, .detail-head .step-label').allInnerTexts()
export const runUrl = (url, id, query = '') => `${url}/runs/${encodeURIComponent(id)}${query}`

/** What axe finds serious or critical on the page, in the light theme and in the dark one. */
export async function seriousViolations(page: Page) {
  await page.locator('.loading').first().waitFor({ state: 'detached' })
  await page.evaluate(`if (!window.axe) { ${AXE} }`)
  const found = []
  for (const colorScheme of ['light', 'dark'] as const) {
    await page.emulateMedia({ colorScheme })
    await page.locator(`html[data-mantine-color-scheme=${colorScheme}]`).waitFor()
    await page.evaluate('Promise.allSettled(document.getAnimations().map((animation) => animation.finished))')
    // Only colours differ between the themes.
    const rules = colorScheme === 'dark' ? "runOnly: ['color-contrast', 'link-in-text-block']" : ''
    const { violations } = await page.evaluate<{ violations }>(`axe.run({ resultTypes: ['violations'], ${rules} })`)
    const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical')
    found.push(...serious.map(({ id, nodes }) => `${colorScheme} ${id}: ${nodes[0].html} ${nodes[0].failureSummary}`))
  }
  await page.emulateMedia({ colorScheme: 'light' })
  return found
}
