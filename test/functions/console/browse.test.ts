import { readFile } from 'node:fs/promises'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { send, stored } from '../../e2e/pipeline/talk.js'
import { startStack } from '../../support/index.js'
import {
  describeInChromium,
  detail,
  eventually,
  open,
  PHONE,
  runStatus,
  runUrl,
  selectedLabels,
  seriousViolations,
  shows,
  steps,
} from './browser.js'
import { longRun, messagesOf, smallRun } from './sample-runs.js'

const HOUR = 3_600_000
const listed = (page) => async () =>
  (await page.locator('.run-link').allInnerTexts()).map((text) => text.replace('Task of ', ''))

describeInChromium('browsing runs in the console', () => {
  let stack
  beforeAll(async () => {
    stack = await startStack()
    const ago = (hours) => Date.now() - hours * HOUR
    const routing = {
      selectedModelId: 'small',
      fallbackChain: ['large', 'small'],
      fallbackLevel: 2,
      degradeReason: 'large is down',
    }
    const reports = [
      ['routing', routing],
      ['billing', { totalCost: '0.02', currency: 'CNY', billingRequestId: 'bill-1' }],
      ['phase', { name: 'balance_check', durationMs: 12 }],
    ]
    await send(stack.url, [
      ...smallRun('failed', {
        start: ago(0.1),
        agentId: 'billing',
        userId: 'ada',
        conversationId: 'talk',
        error: '余额不足',
      }),
      ...smallRun('routed', { start: ago(2), agentId: 'support', userId: 'bo', model: 'vendor.v1' }),
      ...messagesOf('routed', reports, ago(2)),
      ...smallRun('old', { start: ago(48), agentId: 'support', userId: 'ada', conversationId: 'talk' }),
    ])
  })
  afterAll(() => stack?.stop())

  test('the list is filtered, searched, grouped and exported, and the address holds all of it', async () => {
    const page = await open(stack.url)
    await eventually(listed(page)).toEqual(['failed', 'routed', 'old'])
    expect(await page.locator('.run-row').first().innerText()).toMatch(
      /error.*billing\s+ada.*90 ms\s+1,100\s+\$0\.003/s,
    )
    expect(await seriousViolations(page)).toEqual([])
    const field = (name) =>
      page.getByRole('combobox', { name, exact: true }).or(page.getByRole('textbox', { name, exact: true }))
    const narrowings = [
      [() => field('Status').selectOption('completed'), ['routed', 'old']],
      [() => field('Agent').fill('billing'), ['failed']],
      [() => field('User').fill('ada'), ['failed', 'old']],
      [() => field('Model').fill('vendor.v1'), ['routed']],
      [() => field('Time').selectOption('24h'), ['failed', 'routed']],
      [() => page.keyboard.press('/').then(() => page.keyboard.insertText('余额')), ['failed']],
    ]
    for (const [narrow, expected] of narrowings) {
      await narrow()
      await eventually(listed(page)).toEqual(expected)
      await page.getByRole('button', { name: 'Clear filters' }).click()
      await eventually(listed(page)).toHaveLength(3)
    }

    await page.getByLabel('Group by conversation').check()
    await eventually(listed(page)).toEqual(['failed', 'old', 'routed'])
    await page.getByRole('link', { name: 'talk' }).click()
    await page.reload()
    await eventually(listed(page)).toEqual(['failed', 'old'])
    await page.getByRole('button', { name: 'Export' }).click()
    const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('JSON Lines').click()])
    const lines = (await readFile(await download.path(), 'utf8')).trim().split('\n')
    expect([...new Set(lines.map((line) => JSON.parse(line).sessionId))]).toEqual(['failed', 'old'])
  })

  test('keys open a run, walk and fold its steps, jump to the error and scrub back', async () => {
    const page = await open(stack.url)
    await eventually(listed(page)).toHaveLength(3)
    for (const key of ['j', 'j', 'k', 'Enter']) await page.keyboard.press(key)
    await eventually(() => steps(page).count()).toBe(5)
    await page.keyboard.press('e')
    await eventually(() => selectedLabels(page)).toEqual(['charge', 'charge', 'charge'])
    await shows(detail(page), '余额不足')
    expect(await seriousViolations(page)).toEqual([])

    await page.keyboard.press('k')
    await shows(detail(page), 'city: "Hangzhou"')
    await detail(page)
      .getByRole('button', { name: /^parcel/ })
      .click()
    await shows(detail(page), 'parcel: {city: Hangzhou}')
    await page.keyboard.press('k')
    await eventually(() => detail(page).innerText()).toMatch(
      /Tokens in\s+1,000.*Cost\s+0\.003 USD.*Looking.*Look it up/s,
    )
    await page.waitForURL(/llm/)
    await page.reload()
    await eventually(() => selectedLabels(page)).toEqual(['small', 'small', 'small'])

    await page.getByRole('tree').focus()
    await page.keyboard.press('ArrowLeft')
    await eventually(() => selectedLabels(page)).toEqual(['worker', 'worker', 'worker'])
    await page.keyboard.press('ArrowLeft')
    await eventually(() => page.getByRole('treeitem').count()).toBe(2)
    await steps(page).filter({ hasText: 'lookup' }).click()
    await eventually(() => page.getByRole('treeitem').count()).toBe(5)

    await page.getByRole('slider').press('Home')
    await eventually(() => steps(page).count()).toBe(1)
    for (let event = 2; event <= 5; event++) await page.keyboard.press(']')
    await shows(page.locator('.scrubber'), 'Event 5 / 10')
    await eventually(() => runStatus(page).innerText()).toBe('running')
    await eventually(() => detail(page).innerText()).toContain('order: 7')
    expect(await detail(page).innerText()).not.toContain('Hangzhou')
    await page.keyboard.press('l')
    await shows(runStatus(page), 'error')

    await page.keyboard.press('t')
    await page.reload()
    await eventually(() => page.locator('html').getAttribute('data-mantine-color-scheme')).toBe('dark')
  })

  test('the chain, graph, events and usage show their figures, accessibly', async () => {
    const page = await open(runUrl(stack.url, 'routed', '?tab=chain'))
    await eventually(() => page.getByRole('tabpanel').innerText()).toMatch(
      /degraded.*large is down.*balance_check\s+12 ms.*0\.02.*CNY/s,
    )
    expect(await seriousViolations(page)).toEqual([])
    for (const [tab, text] of [
      ['Graph', 'lookup'],
      ['Events', 'llm_request_complete'],
    ]) {
      await page.getByRole('tab', { name: tab }).click()
      await shows(page.getByRole('tabpanel'), text)
      expect(await seriousViolations(page)).toEqual([])
    }

    await page.getByRole('link', { name: 'Usage' }).click()
    await eventually(() => page.locator('.totals').innerText()).toMatch(/RUNS\s+3\s+FAILED\s+33\.3%\s+COST\s+\$0\.009/)
    const rows = {
      Model: /vendor\.v1\s+1\s.*\$0\.003/,
      Agent: /support\s+2\s.*\$0\.006/,
      User: /ada\s+2\s+1 \(50/,
      Tool: /charge\s+1\s+1 \(100/,
    }
    for (const [by, row] of Object.entries(rows)) {
      await page.getByRole('radiogroup').getByText(by).click()
      await eventually(() => page.getByRole('table').innerText()).toMatch(row)
      if (by === 'Model') await eventually(() => page.locator('[data-card=Tokens] .recharts-bar path').count()).toBe(3)
    }
    expect(await seriousViolations(page)).toEqual([])
  })

  test('views fit a phone, and say so when there is nothing to show', async () => {
    const page = await open(stack.url, PHONE)
    const views = {
      '/runs/failed': 'charge',
      '/runs/failed?tab=chain': 'TOOL CALLS',
      '/usage': 'TOKENS',
      '/compare?a=failed&b=old': 'First divergence',
      '/?q=nowhere': 'No run matches',
      '/?status=odd': 'Could not load the runs',
      '/runs/nothing': 'Run not found',
      '/nowhere': 'Page not found',
    }
    for (const [path, text] of Object.entries(views)) {
      await page.goto(stack.url + path)
      await shows(page.getByRole('main'), text)
      expect(await page.evaluate('document.documentElement.scrollWidth'), path).toBe(PHONE.viewport.width)
    }
  })

  test('a run of 10,000 steps scrolls with a bounded number of rows', async () => {
    await send(stack.url, longRun('long', 10_000))
    const page = await open(runUrl(stack.url, 'long'), { viewport: { width: 1400, height: 900 } })
    await shows(page.locator('.timeline .pane-head'), '10,001 steps')
    const list = page.getByRole('listbox', { name: 'Steps' })
    for (const [share, label] of [
      [0, 'node-0'],
      [0.5, 'node-500'],
      [1, 'tool-999-9'],
    ]) {
      await list.evaluate((element, part) => element.scrollTo(0, element.scrollHeight * part), share)
      await shows(list, label)
      expect(await page.locator('.row').count()).toBeLessThan(80)
    }
    await list.press('End')
    await shows(detail(page), 'answer 999 9')
    await shows(page.getByRole('tree'), 'tool-999-9')
  })

  test('the list loads more as it scrolls, and Back returns to the same place', async () => {
    const many = Array.from({ length: 250 }, (_, n) =>
      messagesOf(`many-${n}`, [['session', { status: 'completed', userId: 'many' }]], Date.now() - HOUR - n),
    )
    await send(stack.url, many.flat())
    await stored(stack.url)
    const page = await open(`${stack.url}/?userId=many`)
    await eventually(async () => {
      await page.locator('.runs-scroll').evaluate((element) => element.scrollTo(0, element.scrollHeight))
      return listed(page)()
    }).toContain('many-249')
    expect(await page.locator('.run-row').count()).toBeLessThan(80)
    await page.getByRole('link', { name: 'many-249' }).click()
    await shows(runStatus(page), 'completed')
    await page.goBack()
    await eventually(listed(page)).toContain('many-249')
  })
})
