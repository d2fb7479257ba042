import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { createClient } from '../../../shared/client/index.js'
import { startStack, until } from '../../support/index.js'
import { createDiamond } from '../replay/diamond.js'
import { ALL_TOOLS, record, timeMachine } from '../replay/time-machine.js'
import { describeInChromium, open, runStatus, runUrl, seriousViolations, shows } from './browser.js'
import { startChatAgent } from './chat-agent.js'

describeInChromium('work that does not end as planned', () => {
  let stack
  beforeAll(async () => {
    stack = await startStack()
  })
  afterAll(() => stack?.stop())

  async function connectDiamond(app, hooks?) {
    const diamond = createDiamond({ url: stack.url, app }, hooks)
    onTestFinished(() => diamond.tracer.shutdown())
    await diamond.tracer.worker.ready()
    return diamond
  }

  test('a replay is stopped from its page, and its later nodes never run', async () => {
    let held = false
    let stopping: AbortSignal
    const hang = async (moment, signal) => {
      if (!held || moment !== 'after B') return
      stopping = signal
      await until(() => !held)
    }
    const run = await record(await connectDiamond('stopped', { hang }))
    held = true
    const machine = timeMachine(stack.url)
    const edits = { variables: { topic: 'dogs' }, allowTools: ALL_TOOLS }
    const { body } = await machine.ask(run.id, { nodeId: 'B', cascade: true, ...edits })
    const page = await open(runUrl(stack.url, body.sessionId))
    await until(() => stopping)
    await page.getByRole('button', { name: 'Stop' }).click()
    await shows(page.locator('.replay-banner'), 'Stopping.')
    await until(() => stopping.aborted)
    held = false
    await shows(page.locator('.replay-banner'), 'The replay was cancelled.')
    await shows(runStatus(page), 'aborted')
    await page.getByRole('link', { name: 'Edit and replay again' }).waitFor()
    expect(run.news()).toEqual(['model B', 'tool B'])
  })

  test('a replay names the values that were not restored', async () => {
    const run = await record(await connectDiamond('redacted'), { password: 'hunter2' })
    const { sessionId } = await timeMachine(stack.url).replay(run.id, { nodeId: 'B' })
    const page = await open(runUrl(stack.url, sessionId))
    await shows(page.locator('.replay-banner'), 'Not restored as recorded: variables.password (it was redacted)')
    expect(await seriousViolations(page)).toEqual([])
  })

  test('a call whose agent went silent after its claim shows as outcome unknown', async () => {
    const own = await startStack({ workerTimeoutMs: 900 })
    onTestFinished(() => own.stop())
    const client = createClient({ url: own.url })
    const call = { sessionId: 'silent', toolCallId: 'c1', toolName: 'wipe', arguments: { all: true } }
    const { id } = await client.createConfirmation(call)
    const page = await open(`${own.url}/inbox`)
    const card = page.getByRole('article', { name: 'Confirmation of wipe' })
    await card.getByRole('button', { name: 'Approve' }).click()
    await shows(card, 'approved')
    await client.claimConfirmation(id, {})
    await shows(card, 'outcome unknown')
    await shows(card, 'It may or may not have run, and it is not retried.')
    expect(await seriousViolations(page)).toEqual([])
  })

  test('a chat turn is stopped in the middle of its answer, and the next one goes on', async () => {
    let held = true
    const agent = await startChatAgent(stack.url, ({ user }) => ({
      text: `You said: ${user}`,
      beforeEnd: () => until(() => !held),
    }))
    onTestFinished(() => agent.stop())
    const page = await open(`${stack.url}/chat`)
    const conversation = page.getByRole('region', { name: 'Conversation' })
    await page.getByLabel('Message').fill('first')
    await page.getByRole('button', { name: 'Send' }).click()
    await shows(conversation, 'You said: first')
    await page.getByRole('button', { name: 'Stop' }).click()
    await shows(conversation, 'Stopped: user cancelled.')
    await shows(runStatus(page), 'aborted')

    held = false
    await page.getByLabel('Message').fill('second')
    await page.getByRole('button', { name: 'Send' }).click()
    await shows(conversation, 'You said: second')
    await shows(runStatus(page), 'completed')
  })
})
