import { createServer } from 'node:http'
import { createOpenAICompatible } from '@ai-sdk/openai-compatible'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { startScriptedModel } from '../../../infra/demo/model/scripted-model.js'
import { createClient } from '../../../shared/client/index.js'
import * as routes from '../../../shared/client/routes.js'
import { ALL_ROUTES } from '../../../shared/protocol/routes/all-routes.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { createChatAgent } from '../../../shared/sdk/integrations/ai/index.js'
import { metric, numbered, numbersOf, range } from '../../e2e/pipeline/talk.js'
import { startInstance, startStack, until } from '../../support/index.js'

let stack
let client
beforeAll(async () => {
  stack = await startStack()
  client = createClient({ url: `${stack.url}/` })
})
afterAll(() => stack.stop())

const ending = (taskId) => ({ taskId, type: 'session', payload: { status: 'completed' } })
async function collect(iterable) {
  const items = []
  for await (const item of iterable) items.push(item)
  return items
}

test('every route has a method that calls it', async () => {
  const called = new Set()
  const recording = createClient({
    url: 'http://127.0.0.1',
    fetch: async (url, { method }) => {
      called.add(`${method.toLowerCase()} ${new URL(url).pathname}`)
      return new Response(null, { status: 404 })
    },
  })
  const streams = [
    recording.subscribe('x'),
    recording.subscribeProject(),
    recording.streamChat({}),
    recording.subscribeWork({}),
  ]
  const calls = Object.entries(routes).map(([name, { path }]) =>
    recording[name](...(path.match(/:/g) ?? []).map(() => 'x')),
  )
  await Promise.allSettled([...calls, ...streams.map((stream) => stream.next())])
  called.add(`get ${new URL(recording.socketUrl()).pathname}`)
  // The GET form of the chat stream is the same operation, for EventSource.
  if (called.has('post /api/agent/chat/stream')) called.add('get /api/agent/chat/stream')
  // MCP has clients of its own.
  called.add('post /mcp')
  expect(called).toEqual(new Set(ALL_ROUTES.map(({ method, path }) => `${method} ${path.replace(/:\w+/g, 'x')}`)))
})

test('an awkward id and more than a page of events read back', async () => {
  const id = 'a/b?c#d %2F 北京'
  expect(await client.postEvents(numbered(id, 1, 1200))).toEqual({ accepted: 1200, rejected: [] })
  expect(numbersOf(await collect(client.eachEvent(id)))).toEqual(range(1, 1200))
  await until(async () => (await collect(client.eachSession())).some((session) => session.id === id))
  expect(await client.deleteSession(id)).toBeUndefined()
})

test('a failure has its status, code and message', async () => {
  await expect(client.getSession('none')).rejects.toMatchObject({
    name: 'ApiError',
    status: 404,
    code: 'session_not_found',
    retryable: false,
  })
  await expect(client.getSession('..')).rejects.toMatchObject({ code: 'invalid_parameter' })
  await expect(client.postTraces('[')).rejects.toMatchObject({
    status: 400,
    message: expect.stringContaining('not JSON'),
  })
  await expect(client.subscribe('any', { after: 'nonsense' }).next()).rejects.toMatchObject({ status: 400 })
  expect(() => createClient({ url: 'localhost:8080' })).toThrow('must look like http://')
})

test('a subscription goes on through a restart of its server, with each event once', async () => {
  const first = await startInstance(stack.backends)
  const states = []
  const events = []
  const reading = (async () => {
    const options = { until: 'end', types: ['note'], onState: (state) => states.push(state) }
    for await (const event of createClient({ url: first.url }).subscribe('restart', options)) events.push(event)
  })()
  await client.postEvents(numbered('restart', 1, 5))
  await until(() => events.length === 5)
  await first.stop()
  await client.postEvents([...numbered('restart', 6, 10), ending('restart')])
  await expect(createClient({ url: first.url }).getHealth()).rejects.toMatchObject({
    code: 'unreachable',
    retryable: true,
  })
  const second = await startInstance(stack.backends, { port: new URL(first.url).port })
  onTestFinished(() => second.stop())
  await reading
  expect(numbersOf(events)).toEqual(range(1, 10))
  expect(states.filter((state, at) => state !== states[at - 1])).toEqual(['open', 'retrying', 'open'])
})

test('a subscription until the end returns even if its filter lets nothing through', async () => {
  await client.postEvents(ending('quiet'))
  const updates = []
  expect(
    await collect(
      client.subscribe('quiet', { until: 'end', level: 'error', onUpdate: (update) => updates.push(update) }),
    ),
  ).toEqual([])
  expect(updates.at(-1).status).toBe('completed')
})

test('leaving the loop and aborting both close the connection', async () => {
  await client.postEvents(numbered('left', 1, 2))
  for await (const _ of client.subscribe('left')) break
  const abort = new AbortController()
  const onState = () => void client.postEvents(ending('announced'))
  for await (const { sessionId } of client.subscribeProject({ signal: abort.signal, onState })) {
    if (sessionId === 'announced') abort.abort()
  }
  await until(async () => (await metric(stack.url, 'tracewire_connections')) === 0, 'no open stream', 20_000)
})

test('a connection that falls silent is replaced, from the last whole frame', async () => {
  const resumedFrom = []
  const silent = createServer((request, response) => {
    resumedFrom.push(request.headers['last-event-id'])
    if (request.headers['last-event-id']) return response.writeHead(204).end()
    response.writeHead(200, { 'content-type': 'text/event-stream' }).write('id: 1\ndata: {"n":1}\n\nid: 2\ndata: {"n')
  })
  await new Promise((resolve) => silent.listen(0, '127.0.0.1', resolve))
  onTestFinished(() => void silent.close())
  const events = createClient({ url: `http://127.0.0.1:${silent.address().port}` }).subscribe('any', {
    idleTimeoutMs: 500,
  })
  expect(await collect(events)).toEqual([{ n: 1 }])
  expect(resumedFrom.at(-1)).toBe('1')
})

test('a chat stream whose first answer is lost runs its turn once', async () => {
  const model = await startScriptedModel({ script: () => ({ text: 'It ships today.' }) })
  const tracer = createTracer({ url: stack.url, app: 'shop' })
  onTestFinished(() => tracer.shutdown().then(() => model.stop()))
  await createChatAgent({
    tracer,
    model: createOpenAICompatible({ name: 'openai', baseURL: model.baseUrl })('gpt-4o-mini'),
  }).ready()
  let requests = 0
  const flaky = async (url, init) => {
    const response = await fetch(url, init)
    if (++requests === 1) throw new TypeError('fetch failed')
    return response
  }
  const events = await collect(
    createClient({ url: stack.url, fetch: flaky }).streamChat({ sessionId: 'talk', message: 'When?' }),
  )
  expect(events.at(-1)).toMatchObject({ type: 'completed', data: { answer: { message: 'It ships today.' } } })
  expect([requests, model.served.requests]).toEqual([2, 1])
})
