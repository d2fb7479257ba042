import assert from 'node:assert/strict'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { createClient } from '../../../shared/client/index.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { replayRecording } from '../../../shared/sdk/testing/index.js'
import { startStack, tempFolder, until } from '../../support/index.js'
import {
  describeInChromium,
  eventually,
  open,
  PHONE,
  runStatus,
  runUrl,
  seriousViolations,
  shows,
  steps,
} from './browser.js'

/** One loop that looks up the price of each item, then mails and books the total. `effects` lists what really ran. */
function createBilling(tracer) {
  const billing = { effects: [], surcharge: 0, agent: undefined }
  const effect = (name, result) => billing.effects.push(name) && result
  const price = tracer.wrapTool(
    'price',
    async ({ item }) => effect(`price ${item}`, { cents: 10 + billing.surcharge }),
    {
      readOnly: true,
    },
  )
  const mail = tracer.wrapTool('mail', async ({ total }) => effect(`mail ${total}`, 'sent'))
  const book = tracer.wrapTool('book', async ({ total }) => effect(`book ${total}`, { entry: 1 }))
  billing.agent = tracer.agent('billing', async (task) => {
    let total = 0
    const ask = (content) =>
      task.model({ model: 'scripted', system: 'Add up.', messages: [{ role: 'user', content }] }, () =>
        effect('model', `Noted: ${content}`),
      )
    for (let item = 1; item <= task.input.items; item++) {
      total += (await price({ item: `item-${item}` })).cents
      await ask(`The total is ${total}`)
    }
    return { total, mail: await mail({ total }), entry: (await book({ total })).entry }
  })
  return billing
}

describeInChromium('fixing and rerunning a loop in the console', () => {
  let stack
  let client
  let tracer
  let billing
  beforeAll(async () => {
    stack = await startStack()
    client = createClient({ url: stack.url })
    tracer = createTracer({ url: stack.url, app: 'billing' })
    billing = createBilling(tracer)
    await tracer.worker.ready()
  })
  afterAll(async () => {
    await tracer?.shutdown()
    await stack?.stop()
  })

  async function record(taskId, items) {
    billing.surcharge = 0
    await billing.agent.run({ items }, { taskId })
    await tracer.flush(60_000)
    billing.effects.length = 0
  }
  const button = (within, name) => within.getByRole('button', { name })
  const banner = (page) => page.locator('.replay-banner')
  const stoppedAt = (page, name) => page.getByRole('region', { name: `Stopped at ${name}` })

  test('one result of a 300-step run is edited, its new side effects are decided, and the outcome is kept as a test', async () => {
    await record('long', 150)
    const page = await open(runUrl(stack.url, 'long'), { viewport: { width: 1280, height: 860 } })
    await button(page, 'Replay run').click()
    const editor = page.getByRole('dialog', { name: 'Replay the whole run' })
    await editor.getByLabel('Find a tool call').waitFor()
    await eventually(() => editor.getByLabel('Find a tool call').getAttribute('placeholder')).toContain('152 calls')
    expect(await editor.getByRole('listitem').count()).toBe(6)
    await editor.getByLabel('Find a tool call').fill('item-149')
    await button(editor, /item-149/).click()
    const result = editor.getByLabel('Result of price')
    expect(JSON.parse(await result.inputValue())).toEqual({ cents: 10 })
    await result.fill('{ "cents": ')
    await shows(editor, 'The edited result of price is not JSON.')
    expect(await button(editor, 'Start replay').isDisabled()).toBe(true)
    await result.fill('{ "cents": 17 }')
    await editor.getByLabel('Find a tool call').fill('')
    await shows(editor.getByRole('listitem').last(), 'edited')
    expect(await seriousViolations(page)).toEqual([])
    await button(editor, 'Start replay').click()

    await shows(stoppedAt(page, 'mail'), '"total": 1507')
    await shows(banner(page), 'Injected 148 model calls and 150 tool calls. Ran 2 model calls and 0 tool calls live.')
    await shows(banner(page), 'It did not reach the end')
    expect(billing.effects).toEqual(['model', 'model'])
    expect(await seriousViolations(page)).toEqual([])
    await button(page, 'Allow it and go on').click()

    await stoppedAt(page, 'book').waitFor()
    await page.reload()
    await button(stoppedAt(page, 'book'), 'Supply its result').click()
    await page.getByLabel('Result of book').fill('{ "entry": 7 }')
    await button(page, 'Go on').click()
    await shows(banner(page), 'It reached the end of the run.')
    await shows(banner(page), 'In force from earlier replays: tool results')
    expect(billing.effects).toEqual(['model', 'model', 'mail 1507'])
    const last = (await client.listReplays('long')).replays.at(-1)
    expect(await client.getReplay(last.replayId)).toMatchObject({
      result: { total: 1507, mail: 'sent', entry: 7 },
    })

    await shows(banner(page), '"mail" was injected from the record.')

    await shows(runStatus(page), 'completed')
    await button(page, 'Save as test').click()
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      button(page, 'Download the recording').click(),
    ])
    const file = join(tempFolder(), download.suggestedFilename())
    await download.saveAs(file)
    const source = await page.getByRole('dialog').locator('pre').innerText()
    expect(source).toContain('"total": 1507')
    const body = source.replace(/^import .*/gm, '').replace('import.meta.url', 'here')
    const saved = new Function('assert', 'test', 'replayRecording', 'agent', 'here', `return ${body.trim()}`)
    await saved(assert, (_title, run) => run(), replayRecording, billing.agent, pathToFileURL(file))
    expect(billing.effects).toHaveLength(3)
    await page.keyboard.press('Escape')
    await button(page, 'Save as test').and(page.locator(':focus')).waitFor()

    const asked = []
    page.on('request', (sent) => sent.url().includes('/diff/') && asked.push(sent.url().endsWith('/summary')))
    await page.getByRole('link', { name: 'Compare with the original' }).click()
    await eventually(() => page.locator('.excerpt ins').allInnerTexts()).toContain('1497')
    expect(asked).toEqual([true])
    expect(await seriousViolations(page)).toEqual([])
    await button(page, 'Show the calls').click()
    await shows(page.getByRole('main'), 'Tool call 149')
  })

  test('a fixed tool runs again from a call on, and the calls before it stay as recorded', async () => {
    await record('short', 3)
    billing.surcharge = 1
    const page = await open(runUrl(stack.url, 'short'))
    await steps(page).filter({ hasText: 'price' }).nth(1).click()
    await button(page, 'Replay from here').click()
    const editor = page.getByRole('dialog', { name: 'Replay from price (tool call 2)' })
    await editor.getByLabel('Result of price').waitFor()
    expect(await editor.getByLabel('System prompt').inputValue()).toBe('Add up.')
    await editor.getByPlaceholder('None').first().fill('price')
    await page.keyboard.press('Enter')
    await editor.getByLabel('System prompt').click()
    await editor.getByLabel('Start from the original recording').check()
    await button(editor, 'Start replay').click()

    await shows(stoppedAt(page, 'mail'), '"total": 32')
    expect(billing.effects.splice(0)).toEqual(['price item-2', 'model', 'price item-3', 'model'])
    expect((await client.listReplays('short')).replays).toMatchObject([{ rerunTools: ['price'], base: 'recording' }])
    await button(page, 'Allow it and go on').click()
    await shows(stoppedAt(page, 'book'), '"total": 32')
    expect(billing.effects.splice(0)).toEqual(['mail 32'])

    await page.goto(runUrl(stack.url, 'short'))
    await steps(page).filter({ hasText: 'scripted' }).nth(2).click()
    await page.keyboard.press('r')
    const strict = page.getByRole('dialog', { name: 'Replay from scripted (model call 3)' })
    await strict.getByLabel('System prompt').fill('Subtract.')
    await strict.getByLabel('Run nothing live').check()
    await button(strict, 'Start replay').click()
    await shows(banner(page), 'a strict replay runs nothing live')
    expect(await button(page, 'Allow it and go on').count()).toBe(0)
    expect(billing.effects).toEqual([])
  })

  test('a run without snapshots shows the lines that would make it replayable, and a denied call compares as denied', async () => {
    const send = (taskId, denied) =>
      fetch(`${stack.url}/api/events`, {
        method: 'POST',
        headers: { 'Content-Type': 'application/json' },
        body: JSON.stringify(
          [
            ['session', { status: 'running', agentName: 'shop' }],
            ['tool', { agentId: 'shop', phase: 'start', callId: 'c', name: 'refund', args: {} }],
            [
              'tool',
              {
                agentId: 'shop',
                phase: 'complete',
                callId: 'c',
                name: 'refund',
                result: denied ? 'no' : 'done',
                denied,
              },
            ],
            ['session', { status: 'completed' }],
          ].map(([type, payload]) => ({ taskId, type, payload })),
        ),
      })
    await Promise.all([send('plain', false), send('refused', true)])
    await until(async () => (await client.getDiffSummary('plain', 'refused')).firstDivergence)
    const page = await open(runUrl(stack.url, 'plain'), PHONE)
    await button(page, 'Replay run').click()
    await shows(page.getByRole('dialog').locator('pre'), 'tracer.agent("shop", async (task) => {')

    await page.goto(`${stack.url}/compare?a=plain&b=refused`)
    await shows(page.getByRole('main'), '1 denied: refund')
    await button(page, 'Show the calls').click()
    await eventually(() => page.locator('.side-by-side').last().locator('ins').allInnerTexts()).toContain('denied')
  })
})
