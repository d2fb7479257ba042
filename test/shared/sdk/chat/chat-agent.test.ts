import { randomUUID } from 'node:crypto'
import { simulateReadableStream } from 'ai'
import { MockLanguageModelV3 } from 'ai/test'
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { startScriptedModel } from '../../../../infra/demo/model/scripted-model.js'
import { createTracer } from '../../../../shared/sdk/index.js'
import { createChatAgent } from '../../../../shared/sdk/integrations/ai/index.js'
import { confirmationsOf, decide, getJson, sessionOf } from '../../../functions/confirm/talk.js'
import { readAllEvents } from '../../../support/events.js'
import { freePort, startStack, until } from '../../../support/index.js'
import { configScript, configTools, deleting, LIST, modelAt, stepOf } from './configs-agent.js'

let stack, model, script, runs, requests, events, sessionId
const tracers = []

beforeAll(async () => {
  stack = await startStack({ workerTimeoutMs: 3000, heartbeatMs: 50 })
  model = await startScriptedModel({ script: (turn) => requests.push(turn) && script(turn) })
})
beforeEach(() => {
  ;[runs, requests, events, sessionId] = [[], [], [], randomUUID()]
  script = configScript
})
afterEach(() => Promise.all(tracers.splice(0).map((tracer) => tracer.shutdown(500))))
afterAll(async () => {
  await model?.stop()
  await stack?.stop()
})

const record = (name, args) => void runs.push([name, args])
const deletions = () => runs.filter(([name]) => name === 'delete_configs').map(([, args]) => args)
const heard = () => events.filter(({ type }) => type !== 'heartbeat')
const dataOf = (wanted) => events.filter(({ type }) => type === wanted).map(({ data }) => data)
const steps = (...answers) => {
  script = (turn) => answers[stepOf(turn)] ?? { text: `Results: ${turn.toolResults.join(' | ')}` }
}

/** Every message goes to a new agent on a new tracer, so nothing can be carried over in memory. */
function say(message, { chat = {}, address = { url: stack.url }, ...options } = {}) {
  const tracer = createTracer({ timeoutMs: 60_000, ...address, app: sessionId, onError: () => {} })
  tracers.push(tracer)
  const agent = createChatAgent({ tracer, model: modelAt(model.baseUrl), tools: configTools(record), ...options })
  return agent.chat(message, { sessionId, onEvent: (event) => events.push(event), ...chat })
}

describe('a turn', () => {
  test('tells its listener and the pipeline the same story, with usage and cost', async () => {
    const usage = { inputTokens: 100, outputTokens: 10 }
    steps({ text: 'Looking.', toolCalls: [LIST], usage }, { text: 'There are two.', usage })
    const retriever = () => [{ content: 'Configs live in /etc.', category: 'ops' }, 'Be brief.']
    const answer = await say('list them', { system: 'You manage configs.', retriever })

    expect(answer).toMatchObject({ type: 'execute', message: 'Looking.\n\nThere are two.' })
    expect(
      dataOf('content_chunk')
        .map(({ content }) => content)
        .join(''),
    ).toBe(answer.message)
    expect(requests[0].system).toMatch(/You manage configs.*\/etc.*Be brief/s)
    expect(
      heard()
        .map(({ type }) => type)
        .filter((type) => type !== 'content_chunk'),
    ).toEqual([
      ...['processing_started', 'knowledge_retrieved', 'confirmation_check'],
      ...['iteration_started', 'decision', 'tool_call_started', 'tool_call_completed', 'iteration_completed'],
      ...['iteration_started', 'decision', 'iteration_completed', 'completed'],
    ])
    expect(dataOf('knowledge_retrieved')).toEqual([{ documentCount: 2, categories: ['ops'] }])
    expect(dataOf('completed')).toMatchObject([{ iterations: 2, toolCalls: 1 }])
    const stored = (await readAllEvents(stack.url, answer.taskId)).filter(({ sourceId }) =>
      sourceId.startsWith('turn:'),
    )
    expect(stored.map(({ sourceId }) => sourceId)).toEqual(heard().map(({ id }) => id))
    const session = await sessionOf(stack.url, answer.taskId)
    expect(session).toMatchObject({ status: 'completed', conversationId: sessionId })
    expect(session.resources).toMatchObject({ llmCalls: 2, toolCalls: 1, totalTokens: 220, cost: { USD: '0.0007' } })
  })

  test('sees the latest exchanges of its own conversation', async () => {
    for (const message of ['one', 'two']) await say(message)
    await say('other', { chat: { sessionId: 'elsewhere' } })
    await say('three', { historyLength: 1 })
    expect(requests.at(-1).messages.map(({ content }) => content)).toEqual(['two', 'You said: two', 'three'])
  })

  test('gives the model a failed, unknown or ill-called tool as a result', async () => {
    steps({ toolCalls: [LIST, { name: 'constructor', args: {} }, deleting(7)] })
    const tools = configTools(() => Promise.reject(new Error('disk is busy')))
    const { message, taskId } = await say('go', { tools })
    expect(message).toMatch(/disk is busy \| .*no tool named "constructor".* \| .*not valid/s)
    expect(dataOf('tool_error')).toHaveLength(3)
    expect((await sessionOf(stack.url, taskId)).resources).toMatchObject({ toolCalls: 3, errors: 3 })
  })

  test('survives its retriever and its listener', async () => {
    const retriever = () => Promise.reject(new Error('index is down'))
    const onEvent = () => Promise.reject(new Error('listener is broken'))
    expect((await say('hi', { retriever, onEvent })).message).toBe('You said: hi')
    expect(dataOf('error')).toMatchObject([{ code: 'retrieval_failed', recoverable: true }])
  })

  test('stops at the iteration limit', async () => {
    script = () => ({ toolCalls: [LIST] })
    await say('loop', { maxIterations: 3 })
    expect([requests.length, dataOf('max_iterations')]).toEqual([3, [{ iterations: 3 }]])
  })

  test('fails with the model, and the conversation goes on', async () => {
    steps({ status: 400, error: 'no such model' })
    await expect(say('hi')).rejects.toMatchObject({
      code: 'model_error',
      message: expect.stringContaining('no such model'),
    })
    expect((await sessionOf(stack.url, events[0].taskId)).status).toBe('error')
    script = configScript
    expect((await say('again')).message).toBe('You said: again')
  })

  test('ends at its time limit although a tool hangs, and leaves no call without a result', async () => {
    steps({ text: 'Wait.', toolCalls: [LIST] })
    const tools = configTools(() => new Promise(() => {}))
    await expect(say('hang', { tools, timeoutMs: 3000 })).rejects.toMatchObject({ code: 'turn_timeout' })
    expect(dataOf('cancelled')).toEqual([{ reason: 'timeout', partialContent: 'Wait.' }])
    expect(dataOf('heartbeat')).not.toEqual([])
    script = configScript
    await say('next')
    expect(requests.at(-1).toolResults).toEqual([expect.stringContaining('outcome unknown')])
  })

  test('is cancelled by its signal, and leaves no span open', async () => {
    const abort = new AbortController()
    steps({ text: 'Once upon', beforeEnd: () => new Promise(() => {}) })
    const answer = say('story', { chat: { signal: abort.signal } }).catch((error) => error)
    await until(() => dataOf('content_chunk').length > 0)
    abort.abort()
    expect(await answer).toMatchObject({ code: 'turn_cancelled' })
    const { taskId } = events[0]
    expect((await sessionOf(stack.url, taskId)).status).toBe('aborted')
    expect(JSON.stringify((await getJson(`${stack.url}/api/jobs/${taskId}/trace`)).execution_tree)).not.toContain(
      '"running"',
    )
  })

  test('does nothing if Tracewire cannot be reached, or its input is wrong', async () => {
    await expect(
      say('hi', { address: { url: `http://127.0.0.1:${await freePort()}`, timeoutMs: 200 } }),
    ).rejects.toMatchObject({
      code: 'unreachable',
    })
    await expect(say('  ')).rejects.toThrow(/message/)
    await expect(say('hi', { chat: { sessionId: undefined } })).rejects.toThrow(/sessionId/)
    expect(requests).toEqual([])
  })
})

describe('a risky call', () => {
  test.each(['url', 'natsUrl'])('is previewed, and runs once on approval, with only a %s', async (way) => {
    const address = { [way]: stack[way] }
    const asked = await say('delete all configs', { address })
    expect(asked).toMatchObject({
      type: 'confirm',
      risk: 'high',
      pendingConfirmation: { userMessage: 'delete all configs' },
    })
    expect([deletions(), (await sessionOf(stack.url, asked.taskId)).status]).toEqual([[], 'paused'])

    const answer = await say(' 确认 ', { address })
    expect(answer).toMatchObject({ type: 'execute', message: 'Result: {"deleted":2}', taskId: asked.taskId })
    expect(deletions()).toEqual([asked.pendingConfirmation.arguments])
    expect(requests).toHaveLength(3)
    expect(await sessionOf(stack.url, asked.taskId)).toMatchObject({ status: 'completed', resources: { toolCalls: 2 } })

    expect((await say('yes', { address })).message).toBe('You said: yes')
    expect(deletions()).toHaveLength(1)
  })

  test('never runs once denied, even if the tool is no longer marked or confirmation is skipped', async () => {
    await say('delete all configs')
    const answer = await say('no, only the old ones', {
      tools: configTools(record, {}),
      chat: { skipConfirmation: true },
    })
    expect(answer.message).toMatch(/denied.*only the old ones/)
    expect(deletions()).toEqual([])
  })

  test('asks anew for each call of a batch, and a denial drops the rest', async () => {
    steps({ toolCalls: [deleting('a'), deleting('b'), LIST] })
    expect((await say('go')).preview).toContain('"a"')
    expect((await say('yes')).preview).toContain('"b"')
    expect((await say('no')).message).toMatch(/deleted.* \| .*denied.* \| Not run/)
    expect(runs).toEqual([['delete_configs', { scope: 'a', force: false }]])
  })

  test('is covered once: the same call again asks again', async () => {
    steps({ toolCalls: [deleting('all')] }, { toolCalls: [deleting('all')] })
    const first = await say('go')
    const second = await say('yes')
    expect(second.pendingConfirmation.id).not.toBe(first.pendingConfirmation.id)
    expect(deletions()).toHaveLength(1)
  })

  test('is not approved by a yes that was meant for another', async () => {
    steps({ toolCalls: [deleting('a')] }, { toolCalls: [deleting('b')] })
    const { pendingConfirmation } = await say('go')
    const second = await say('yes', { chat: { pendingConfirmation } })
    const again = await say('yes', { chat: { pendingConfirmation } })
    expect(again.pendingConfirmation).toMatchObject({ id: second.pendingConfirmation.id, status: 'pending' })
    await say('yes')
    expect(deletions().map(({ scope }) => scope)).toEqual(['a', 'b'])
  })

  test.each([{ riskLevel: 'high' }, { needsApproval: ({ scope }) => scope === 'all' }])(
    'is also one with %o',
    async (risky) => {
      expect((await say('delete all configs', { tools: configTools(record, risky) })).type).toBe('confirm')
    },
  )

  test('runs at once when code in the process skips confirmation', async () => {
    const { type, taskId } = await say('delete all configs', { chat: { skipConfirmation: true } })
    expect([type, deletions().length, await confirmationsOf(stack.url, taskId)]).toEqual(['execute', 1, []])
  })

  test('goes on by itself after a decision in the inbox', async () => {
    const { pendingConfirmation, taskId } = await say('delete all configs')
    await decide(stack.url, pendingConfirmation.id, { approved: true })
    await until(async () => (await sessionOf(stack.url, taskId)).status === 'completed')
    expect(deletions()).toHaveLength(1)
    const { turns } = await getJson(`${stack.url}/api/agent/conversations/${sessionId}`)
    expect(turns.map(({ message, ending }) => [message, ending.data.answer.type])).toEqual([
      ['delete all configs', 'confirm'],
      [undefined, 'execute'],
    ])
  })

  test('does not run on a yes that comes after its expiry', async () => {
    const tools = configTools(record, { requiresConfirmation: true, confirmation: { ttlMs: 1 } })
    await say('delete all configs', { tools })
    await say('yes', { tools })
    expect([deletions(), requests.at(-1).toolResults.at(-1)]).toEqual([[], expect.stringContaining('expired')])
  })

  test('can be asked for again after its expiry, by a model that always uses the same call id', async () => {
    const finish = {
      type: 'finish',
      finishReason: { unified: 'tool-calls' },
      usage: { inputTokens: {}, outputTokens: {} },
    }
    const call = { type: 'tool-call', toolCallId: 'call_0', toolName: 'delete_configs', input: '{"scope":"all"}' }
    const model = new MockLanguageModelV3({
      doStream: async () => ({ stream: simulateReadableStream({ chunks: [call, finish] }) }),
    })
    const expiring = configTools(record, { requiresConfirmation: true, confirmation: { ttlMs: 1 } })
    const first = await say('go', { model, tools: expiring })
    await tracers.pop().shutdown()
    const second = await say('go again', { model })
    expect(second.pendingConfirmation.id).not.toBe(first.pendingConfirmation.id)
    expect(second.pendingConfirmation.status).toBe('pending')
  })

  test('gets its real arguments, which are then stored nowhere', async () => {
    const password = 'correct-horse-battery'
    steps({ toolCalls: [deleting('all', { password })] })
    const asked = await say('go')
    await say('yes')
    expect(deletions()).toMatchObject([{ password }])
    const rows = await stack.backends.sql`select * from chat_turns where conversation_id = ${sessionId}`
    const kept = [rows, await confirmationsOf(stack.url, asked.taskId), await readAllEvents(stack.url, asked.taskId)]
    expect(JSON.stringify(kept)).not.toContain(password)
  })
})
