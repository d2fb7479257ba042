import { afterAll, beforeAll, expect, test } from 'vitest'
import { createClient } from '../../../shared/client/index.js'
import { startStack, until } from '../../support/index.js'
import { describeInChromium, eventually, open, seriousViolations, shows } from './browser.js'

function run(taskId, start, inputTokens, labels) {
  const ts = Date.parse(start)
  const pricing = { currency: 'USD', inputPricePerToken: 0.001, outputPricePerToken: 0 }
  return [
    { taskId, ts, type: 'session', payload: { status: 'running', input: taskId, ...labels } },
    { taskId, ts, type: 'llm', payload: { phase: 'complete', usage: { inputTokens, outputTokens: 0 }, pricing } },
    { taskId, ts: ts + 500, type: 'session', payload: { status: 'completed' } },
  ]
}

describeInChromium('finding runs', () => {
  let stack
  beforeAll(async () => {
    stack = await startStack()
    const client = createClient({ url: stack.url })
    const production = { environment: 'production', release: '2.1' }
    await client.postEvents([
      ...run('morning', '2026-03-08T09:00:00-06:00', 900, {
        ...production,
        tags: ['beta', 'eu'],
        metadata: { tenant: 'north' },
      }),
      ...run('evening', '2026-03-08T20:00:00-06:00', 40, production),
      ...run('next', '2026-03-09T00:30:00-06:00', 300, { environment: 'staging' }),
    ])
    await until(async () => (await client.listSessions({ status: 'completed' })).sessions.length === 3)
  })
  afterAll(() => stack.stop())

  const lists = (page, names) => eventually(() => page.locator('.run-link').allInnerTexts()).toEqual(names)

  test('sorts, and filters by labels and cost', async () => {
    const page = await open(stack.url)
    await page.getByLabel('Sort').selectOption('cost')
    await lists(page, ['morning', 'next', 'evening'])
    await page.getByRole('button', { name: 'More filters' }).press('Enter')
    await page.getByLabel('Cost at least', { exact: true }).pressSequentially('0.05', { delay: 300 })
    await lists(page, ['morning', 'next'])
    await page.getByLabel('Metadata').fill('tenant=north')
    await page.keyboard.press('Enter')
    await lists(page, ['morning'])
    expect(await seriousViolations(page)).toEqual([])
    await page.keyboard.press('Escape')
    await page.getByRole('button', { name: 'Remove Cost at least 0.05' }).press('Enter')
    await eventually(() => new URL(page.url()).search).toBe('?sort=cost&metadata.tenant=north')
    await page.getByRole('button', { name: 'Clear filters' }).click()
    await lists(page, ['morning', 'next', 'evening'])

    await page.getByRole('link', { name: 'morning' }).click()
    await shows(page.locator('.run-header'), 'beta')
    await page.getByRole('link', { name: 'production' }).click()
    await lists(page, ['evening', 'morning'])
  })

  test("counts the viewer's days, across a change of the clocks", async () => {
    const page = await open(`${stack.url}/usage?from=2026-03-05&to=2026-03-11`, { timezoneId: 'America/Denver' })
    await page.locator('[data-card="By day, in America/Denver"]').waitFor()
    await eventually(() => page.locator('[data-card^="Cost"] .recharts-bar-rectangle path').count()).toBe(2)
    await page.getByRole('link', { name: '2026-03-08' }).click()
    await lists(page, ['evening', 'morning'])
  })

  test("counts in UTC if the server does not know the viewer's zone", async () => {
    const page = await open(stack.url, { timezoneId: 'America/Denver' })
    await page.route(/timeZone=America/, (route) =>
      route.continue({ url: route.request().url().replace('Denver', 'Atlantis') }),
    )
    await page.goto(`${stack.url}/usage?from=2026-03-05&to=2026-03-11`)
    await page.locator('[data-card="By day, in UTC"]').waitFor()
    await eventually(() => page.locator('[data-card^="Cost"] .recharts-bar-rectangle path').count()).toBe(2)
    await page.getByRole('link', { name: '2026-03-09' }).click()
    await lists(page, ['next', 'evening'])
    await page.reload()
    await lists(page, ['next', 'evening'])
  })
})
