import { randomUUID } from 'node:crypto'
import { simulateReadableStream, stepCountIs, tool } from 'ai'
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { z } from 'zod'
import { startScriptedModel } from '../../../../../infra/demo/model/scripted-model.js'
import { createTracer } from '../../../../../shared/sdk/index.js'
import { traceAi } from '../../../../../shared/sdk/integrations/ai/index.js'
import { decide, getJson, pendingIn, postJson, sessionOf, untilStatus } from '../../../../functions/confirm/talk.js'
import { readAllEvents } from '../../../../support/events.js'
import { freePort, startStack, until } from '../../../../support/index.js'
import { configTools, deleting, LIST, modelAt } from '../../chat/configs-agent.js'

const usage = { inputTokens: 100, outputTokens: 20, cacheReadTokens: 40 }
let stack, server, tracer, taskId, ai, runs

beforeAll(async () => {
  ;[stack, server] = await Promise.all([startStack(), startScriptedModel({ script: () => ({}) })])
  tracer = createTracer({ url: stack.url, timeoutMs: 60_000 })
})
beforeEach(() => {
  ;[taskId, runs] = [randomUUID(), []]
  ai = traceAi(tracer, { taskId, userId: 'ada' })
  steps({ toolCalls: [LIST], usage }, { text: 'There are two configs.', usage })
})
afterAll(async () => {
  await tracer?.shutdown()
  await Promise.all([stack?.stop(), server?.stop()])
})

function steps(...answers) {
  server.options.script = ({ step }) => answers[step]
}
const request = (more = {}) => ({
  model: modelAt(server.baseUrl),
  prompt: 'List the configs',
  tools: configTools((name) => void runs.push(name)),
  stopWhen: stepCountIs(5),
  ...more,
})
const stored = async () => (await tracer.flush()) && readAllEvents(stack.url, taskId)
const treeOf = async (id) => JSON.stringify((await getJson(`${stack.url}/api/jobs/${id}/trace`)).execution_tree)

const WAYS = {
  generateText: async (options) => (await ai.generateText(options)).text,
  async streamText(options) {
    let [text, failure] = ['', undefined]
    for await (const piece of ai.streamText({ ...options, onError: ({ error }) => (failure = error) }).textStream)
      text += piece
    if (failure) throw failure
    return text
  },
}

describe.each(Object.entries(WAYS))('%s', (_, call) => {
  test('is a session with its model calls, tools, usage and cost, and without its headers', async () => {
    expect(await call(request({ headers: { 'X-Tenant': 'unusual-tenant' } }))).toBe('There are two configs.')
    await untilStatus(stack.url, taskId, 'completed')
    expect(await sessionOf(stack.url, taskId)).toMatchObject({
      userId: 'ada',
      input: 'List the configs',
      resources: {
        llmCalls: 2,
        toolCalls: 1,
        inputTokens: 200,
        outputTokens: 40,
        cacheReadTokens: 80,
        cost: { USD: '0.0008' },
      },
    })
    expect(JSON.stringify(await stored())).not.toMatch(/unusual-tenant|user-agent|content-type/i)
  })

  test("a model's failure reaches the caller and ends the session", async () => {
    steps({ toolCalls: [LIST], usage }, { status: 400, error: 'context too long' })
    await expect(call(request({ headers: { 'X-Tenant': 'unusual-tenant' } }))).rejects.toThrow('context too long')
    await untilStatus(stack.url, taskId, 'error')
    expect((await sessionOf(stack.url, taskId)).resources).toMatchObject({ errors: 1, inputTokens: 100 })
    expect(JSON.stringify(await stored())).not.toContain('unusual-tenant')
  })

  test("an abort in step 2 keeps step 1's usage and leaves no span open", async () => {
    const abort = new AbortController()
    steps({ toolCalls: [LIST], usage }, { text: 'There', beforeEnd: () => new Promise(() => abort.abort()) })
    await call(request({ abortSignal: abort.signal })).catch(() => {})
    await stored()
    expect(await sessionOf(stack.url, taskId)).toMatchObject({ status: 'aborted', resources: { totalTokens: 120 } })
    expect(await treeOf(taskId)).not.toContain('"running"')
  })

  test('a risky tool waits at the gate, and the model hears of a denial', async () => {
    server.options.script = ({ step, toolResults }) =>
      step ? { text: toolResults[0] } : { toolCalls: [deleting('all')] }
    const text = call(request())
    await decide(stack.url, (await pendingIn(stack.url, taskId)).id, { approved: false })
    expect(await text).toContain('denied')
    expect(runs).toEqual([])
  })

  test('inside a node it is replayed without the model or the tools', async () => {
    await tracer.agent(taskId, { answer: () => call(request()) }).run('go', { taskId })
    await Promise.all([tracer.flush(), tracer.worker.ready()])
    const before = server.served.requests
    const replay = async (edits) => {
      const { body } = await postJson(`${stack.url}/api/sessions/${taskId}/replay`, { nodeId: 'answer', ...edits })
      expect(await getJson(`${stack.url}/api/replays/${body.replayId}?wait=60`)).toMatchObject({ status: 'completed' })
      return treeOf(body.sessionId)
    }
    expect(await replay({})).toContain('There are two configs.')
    expect([server.served.requests, runs]).toEqual([before, ['list_configs']])

    server.options.script = ({ model, system }) => ({ text: `${model} was told: ${system}` })
    expect(await replay({ model: 'gpt-4o-mini', systemPrompt: 'Be brief.' })).toContain(
      'gpt-4o-mini was told: Be brief.',
    )
  })

  test('works the same when Tracewire is away', async () => {
    const away = createTracer({ url: `http://127.0.0.1:${await freePort()}`, onError: () => {} })
    ai = traceAi(away)
    expect(await call(request())).toBe('There are two configs.')
    await away.shutdown(0)
  })
})

test('tokens are in the trace while the model is still answering', async () => {
  const tokens = async () => (await stored()).map(({ data }) => data.token ?? '').join('')
  steps({ text: 'Once upon a time.', beforeEnd: () => until(async () => (await tokens()) === 'Once upon a time.') })
  expect(await WAYS.streamText(request())).toBe('Once upon a time.')
})

test('a connection that is cut mid-stream is an error', async () => {
  steps({ text: 'Once', beforeEnd: () => Promise.reject(new Error('cut')) })
  await expect(WAYS.streamText(request())).rejects.toThrow()
  await untilStatus(stack.url, taskId, 'error')
})

test('a tool that yields keeps its preliminary results', async () => {
  const list_configs = tool({
    inputSchema: z.object({}),
    async *execute() {
      yield 'searching'
      yield 'found'
    },
  })
  const seen = []
  for await (const part of ai.streamText(request({ tools: { list_configs } })).fullStream) {
    if (part.type === 'tool-result') seen.push([part.output, part.preliminary ?? false])
  }
  expect(seen).toEqual([
    ['searching', true],
    ['found', true],
    ['found', false],
  ])
  expect((await stored()).find(({ type }) => type === 'tool_call_complete').data.result).toBe('found')
})

test('a model that prepareStep chooses is traced too, also one of specification 2', async () => {
  globalThis.AI_SDK_LOG_WARNINGS = false
  const chunks = [
    { type: 'text-start', id: 't' },
    { type: 'text-delta', id: 't', delta: 'Older.' },
    { type: 'text-end', id: 't' },
    { type: 'finish', finishReason: 'stop', usage: { inputTokens: 7, outputTokens: 3 } },
  ]
  const doStream = async () => ({ stream: simulateReadableStream({ chunks }) })
  const model = { specificationVersion: 'v2', provider: 'old', modelId: 'old-1', supportedUrls: {}, doStream }
  expect(await WAYS.streamText(request({ prepareStep: () => ({ model }) }))).toBe('Older.')
  await untilStatus(stack.url, taskId, 'completed')
  expect((await sessionOf(stack.url, taskId)).resources).toMatchObject({ llmCalls: 1, totalTokens: 10 })
})
