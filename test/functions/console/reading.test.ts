import { afterAll, beforeAll, expect, test } from 'vitest'
import { send } from '../../e2e/pipeline/talk.js'
import { startStack } from '../../support/index.js'
import {
  describeInChromium,
  detail,
  eventually,
  open,
  PHONE,
  runUrl,
  seriousViolations,
  shows,
  steps,
} from './browser.js'
import { messagesOf } from './sample-runs.js'

const ANSWER = `## Refund status

Order **7** was refunded. See [the receipt](https://example.com/receipt) or [this](javascript:alert(1)) and [that](/api/keys).

| Item | Amount |
| --- | --- |
| Lamp | \`40.00\` |

- Sent to the card
- Takes three days

![pixel](https://example.com/pixel.png) <img src=x onerror=alert(1)>`

/** One turn of a conversation: a loop that looks up some orders, then answers. It adds to `history`. */
function turn(taskId, history, question, orders, answer, start) {
  const pairs = [['session', { status: 'running', input: question, conversationId: 'talk' }]]
  history.push({ role: 'user', content: question })
  const ask = (reply) => {
    const usage = { inputTokens: 500 * history.length, cacheReadTokens: 500 * (history.length - 2), outputTokens: 20 }
    pairs.push(['llm', { phase: 'start', model: 'small', messages: [...history] }])
    pairs.push(['llm', { phase: 'complete', output: reply, usage }])
    history.push(reply)
  }
  for (const order of orders) {
    const call = { function: { name: 'lookup', arguments: { order } } }
    ask({ role: 'assistant', content: `Checking order ${order}.`, tool_calls: [call] })
    pairs.push(['tool', { name: 'lookup', phase: 'start', args: { order } }])
    pairs.push(['tool', { name: 'lookup', phase: 'complete', result: `Parcel (${order}) is in Hangzhou` }])
    history.push({ role: 'tool', content: `Parcel (${order}) is in Hangzhou` })
  }
  ask({ role: 'assistant', content: answer })
  return messagesOf(taskId, [...pairs, ['session', { status: 'completed' }]], start)
}

describeInChromium('reading a loop in the console', () => {
  let stack
  beforeAll(async () => {
    stack = await startStack()
    const history = [{ role: 'system', content: 'You help with orders.' }]
    await send(stack.url, turn('first', history, 'Where are my parcels?', [1], 'On their way.', Date.now() - 90_000))
    await send(stack.url, turn('second', history, 'And my refund?', [6, 7], ANSWER, Date.now() - 60_000))
  })
  afterAll(() => stack?.stop())

  test('shows what is new, as safe Markdown or raw; finds text; and keeps the tree collapsed', async () => {
    const page = await open(runUrl(stack.url, 'second'))
    await steps(page).nth(5).click()
    const prompt = detail(page).locator('[data-section=Prompt]')
    await eventually(() => prompt.locator('.turn .prose').allInnerTexts()).toEqual([
      'Checking order 7.',
      'Parcel (7) is in Hangzhou',
    ])
    await prompt.getByRole('button', { name: 'Show the whole prompt, 10 messages' }).click()
    await shows(prompt, 'You help with orders.')

    const reply = detail(page).locator('[data-section=Reply]')
    await shows(reply.locator('strong'), '7')
    const links = await reply.locator('a').evaluateAll((all) => all.map((link) => link.getAttribute('href')))
    expect(links).toEqual(['https://example.com/receipt'])
    expect(await reply.locator('img').count()).toBe(0)
    await shows(reply, '<img src=x onerror=alert(1)>')

    await page.keyboard.press('f')
    await page.keyboard.type('PARCEL (6)')
    const matches = page.getByRole('listbox', { name: 'Matches' })
    await eventually(() => matches.locator('.step-label').allInnerTexts()).toEqual(['lookup', 'small'])
    expect(await seriousViolations(page)).toEqual([])
    await reply.getByRole('button', { name: 'Show raw text' }).click()
    await shows(reply, 'Order **7**')
    await matches.getByRole('option').first().click()
    await shows(detail(page).locator('[data-section=Output]'), 'Parcel (6)')

    const { width } = await detail(page).boundingBox()
    await page.getByRole('button', { name: 'Collapse the tree' }).click()
    expect((await detail(page).boundingBox()).width).toBe(width)
    await page.reload()
    await page.getByRole('button', { name: 'Expand the tree' }).waitFor()
    expect(await page.getByRole('tree').count()).toBe(0)
    await page.getByRole('button', { name: 'Expand the tree' }).click()
    await page.getByRole('tree').waitFor()
  })

  test('reads a conversation as a dialogue that says each thing once, and charts its context', async () => {
    const page = await open(runUrl(stack.url, 'second', '?tab=transcript'))
    const dialogue = page.getByRole('region', { name: 'Dialogue' })
    await shows(dialogue, 'Refund status')
    await page.getByText('Whole conversation').click()
    await eventually(async () =>
      (await dialogue.locator('.prose, .transcript-tool .mono').allInnerTexts()).map((text) => text.split('\n')[0]),
    ).toEqual([
      'You help with orders.',
      'Where are my parcels?',
      'Checking order 1.',
      '{"order":1} → Parcel (1) is in Hangzhou',
      'On their way.',
      'And my refund?',
      'Checking order 6.',
      '{"order":6} → Parcel (6) is in Hangzhou',
      'Checking order 7.',
      '{"order":7} → Parcel (7) is in Hangzhou',
      'Refund status',
    ])
    await dialogue.getByRole('button', { name: 'lookup' }).first().click()
    await shows(dialogue.locator('[data-section=Input]'), 'order: 1')
    expect(await seriousViolations(page)).toEqual([])

    await page.getByRole('tab', { name: 'Context' }).click()
    await shows(page.locator('[data-card="Context size"]'), '5,000 tokens')
    await shows(page.locator('[data-card="Cached share"]'), '75%')
    expect(await seriousViolations(page)).toEqual([])
    const chart = page.locator('[data-card="Context size"] .recharts-wrapper')
    await chart.hover()
    await shows(chart.locator('.recharts-tooltip-wrapper'), 'Call 2')
    await chart.click()
    await shows(detail(page).locator('[data-section=Reply]'), 'Checking order 7.')

    await page.setViewportSize(PHONE.viewport)
    await page.getByRole('tab', { name: 'Replays' }).click()
    await shows(page.getByRole('tabpanel'), 'No replays yet')
    await eventually(() => page.evaluate('document.documentElement.scrollWidth')).toBe(375)
  })
})
