import { randomUUID } from 'node:crypto'
import { get } from 'node:http'
import { EventSource } from 'eventsource'
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { startScriptedModel } from '../../../infra/demo/model/scripted-model.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { createChatAgent } from '../../../shared/sdk/integrations/ai/index.js'
import { request, watch } from '../../e2e/pipeline/talk.js'
import { configScript, configTools, deleting, modelAt, stepOf } from '../../shared/sdk/chat/configs-agent.js'
import { startInstance, startStack, until } from '../../support/index.js'
import { getJson, postJson, sessionOf } from '../confirm/talk.js'

const SETTINGS = { workerTimeoutMs: 3000, allowedOrigins: ['https://app.example'] }
let modelScript, stack, other, model, tracer, a, b, runs, requests, sessionId

beforeAll(async () => {
  stack = await startStack(SETTINGS)
  other = await startInstance(stack.backends, SETTINGS)
  ;[a, b] = [stack.url, other.url]
  model = await startScriptedModel({ script: (turn) => requests.push(turn) && modelScript(turn) })
  tracer = createTracer({ natsUrl: stack.natsUrl, app: 'configs' })
  const tools = configTools((name) => void runs.push(name))
  await createChatAgent({ tracer, model: modelAt(model.baseUrl), tools }).ready()
})
beforeEach(() => {
  ;[runs, requests, sessionId] = [[], [], `chat/${randomUUID()} 会话`]
  modelScript = configScript
})
afterAll(async () => {
  await tracer?.shutdown()
  await Promise.all([other?.stop(), model?.stop()])
  await stack?.stop()
})

const say = (message, url = a, more = {}) => postJson(`${url}/api/agent/chat`, { sessionId, message, ...more })
const streamUrl = (message, url = a) => `${url}/api/agent/chat/stream?${new URLSearchParams({ sessionId, message })}`
const turns = async () => (await getJson(`${b}/api/agent/conversations/${encodeURIComponent(sessionId)}`)).turns
const untilTurns = (count) => until(async () => (await turns()).length === count && requests.length > 0)

/** Makes the model's first answer hang before its end, until the returned function is called. */
function holdFirstAnswer() {
  let release
  const held = new Promise((resolve) => (release = resolve))
  const script = modelScript
  modelScript = (turn) => ({ ...script(turn), beforeEnd: () => requests.length === 1 && held })
  return release
}

describe('POST /api/agent/chat', () => {
  test('takes no skipConfirmation or pendingConfirmation from its caller', async () => {
    const pendingConfirmation = { id: 'x', status: 'approved', toolName: 'delete_configs', arguments: { scope: 'all' } }
    expect((await say('yes', a, { pendingConfirmation })).body.message).toBe('You said: yes')
    expect((await say('delete all configs', b, { skipConfirmation: true })).body.type).toBe('confirm')
    expect(runs).toEqual(['list_configs'])
  })

  test('messages at once, on two instances, take turns', async () => {
    const answers = await Promise.all(['1', '2', '3', '4'].map((message, n) => say(message, n % 2 ? a : b)))
    expect(answers.map(({ body }) => body.message)).toEqual(['1', '2', '3', '4'].map((n) => `You said: ${n}`))
    expect(requests.map(({ messages }) => messages.length)).toEqual([1, 3, 5, 7])
  })

  test('a yes that was sent before the question approves nothing', async () => {
    const release = holdFirstAnswer()
    const first = say('delete all configs')
    await untilTurns(1)
    const early = say('yes', b)
    await untilTurns(2)
    release()
    expect((await early).body.pendingConfirmation).toEqual((await first).body.pendingConfirmation)
    expect(runs).toEqual(['list_configs'])
  })

  test('two yeses at once run the call once, and do not approve the next', async () => {
    modelScript = (turn) => ({ toolCalls: [deleting(`part ${stepOf(turn)}`)] })
    await say('go')
    requests = []
    const release = holdFirstAnswer()
    const answers = Promise.all([say('yes', a), say('yes', b)])
    await untilTurns(3)
    release()
    expect((await answers).map(({ body }) => body.preview.includes('part 1'))).toEqual([true, true])
    expect(runs).toEqual(['delete_configs'])
  })

  test('the same messageId is one turn', async () => {
    const answers = await Promise.all([a, b, a].map((url) => say('hi', url, { messageId: 'm1' })))
    expect(answers.map(({ body }) => body)).toEqual(Array(3).fill(answers[0].body))
    expect(requests).toHaveLength(1)
    expect((await say('other', a, { messageId: 'm1' })).body.code).toBe('message_id_reused')
  })

  test('a running and a waiting turn are cancelled from another instance', async () => {
    holdFirstAnswer()
    const running = say('first')
    await untilTurns(1)
    const waiting = say('second')
    await untilTurns(2)
    expect((await postJson(`${b}/api/agent/chat/cancel`, { sessionId })).body.cancelled).toHaveLength(2)
    for (const { status, body } of await Promise.all([running, waiting])) {
      expect([status, body.code, body.reason]).toEqual([409, 'turn_cancelled', 'user_cancelled'])
      expect((await sessionOf(a, body.taskId)).status).toBe('aborted')
    }
    expect((await say('third')).status).toBe(200)
  })

  test('a caller that leaves cancels its turn', async () => {
    holdFirstAnswer()
    const abort = new AbortController()
    const body = JSON.stringify({ sessionId, message: 'hi' })
    fetch(`${a}/api/agent/chat`, { method: 'POST', body, signal: abort.signal }).catch(() => {})
    await untilTurns(1)
    abort.abort()
    expect((await until(async () => (await turns())[0].ending)).data.reason).toBe('client_disconnected')
  })

  test("a turn ends at the server's time limit", async () => {
    const strict = await startStack({ chatTurnTimeoutMs: 200 })
    const own = createTracer({ url: strict.url })
    await createChatAgent({ tracer: own, model: modelAt(model.baseUrl) }).ready()
    holdFirstAnswer()
    expect(await say('hi', strict.url)).toMatchObject({ status: 504, body: { code: 'turn_timeout' } })
    await own.shutdown()
    await strict.stop()
  })

  test('failures name their cause', async () => {
    expect(await say('hi', a, { app: 'absent' })).toMatchObject({
      status: 503,
      body: { error: expect.stringContaining('absent') },
    })
    expect(await say(' ')).toMatchObject({ status: 400, body: { error: expect.stringContaining('message') } })
    expect(await turns()).toEqual([])
    modelScript = () => ({ status: 401, error: 'bad key' })
    expect(await say('hi')).toMatchObject({ status: 502, body: { code: 'model_error' } })
  })

  test('a conversation larger than a NATS message goes on', async () => {
    const long = 'word '.repeat(300_000)
    modelScript = () => ({ text: 'Noted.' })
    await say(long)
    expect((await say('and?')).status).toBe(200)
    expect(requests[1].messages[0].content === long).toBe(true)
  })
})

describe('the stream', () => {
  test('an EventSource gets the turn, reconnects, is told to stop, and starts nothing again', async () => {
    const source = new EventSource(streamUrl('a line\n\ndata: forged'))
    const events = []
    for (const type of ['processing_started', 'content_chunk', 'completed']) {
      source.addEventListener(type, ({ data }) => events.push(JSON.parse(data)))
    }
    await until(() => source.readyState === EventSource.CLOSED)
    expect(events[0]).toMatchObject({ type: 'processing_started', sessionId, timestamp: expect.any(Number) })
    expect(events.map(({ data }) => data.content ?? '').join('')).toBe('You said: a line\n\ndata: forged')
    expect(events.at(-1).data.answer).toMatchObject({ type: 'execute', taskId: events[0].taskId })
    expect(await turns()).toHaveLength(1)
  })

  test('resumes after every frame, on the other instance, with only its own turn of the task', async () => {
    await say('delete all configs')
    const whole = await watch(streamUrl('yes'))
    await until(() => whole.ended)
    expect(whole.events.filter(({ type }) => type === 'processing_started')).toHaveLength(1)
    for (const [at, { id }] of whole.frames.entries()) {
      const rest = await watch(streamUrl('yes', b), { 'Last-Event-ID': id })
      await until(() => rest.ended)
      expect([rest.response.status, rest.events]).toEqual([
        at === whole.frames.length - 1 ? 204 : 200,
        whole.events.slice(at + 1),
      ])
    }
    expect(runs).toEqual(['list_configs', 'delete_configs'])
  })

  test('gives an id before its first event, from which a POST resumes too', async () => {
    const post = (headers, body?) => request(`${a}/api/agent/chat/stream`, { method: 'POST', headers, body })
    const first = await post({}, JSON.stringify({ sessionId, message: 'hi' }))
    const [opening, id] = /^id: (.+)\n\n/m.exec(first.body)
    const ids = ({ body }) => body.match(/^id: .+/gm)
    expect(ids(await post({ 'Last-Event-ID': id }))).toEqual(ids(first))
    expect(first.body.indexOf(opening)).toBeLessThan(first.body.indexOf('data:'))
    expect(requests).toHaveLength(1)
  })

  test.each(['nonsense', randomUUID(), `${randomUUID()}.end`])('refuses the id %s and starts nothing', async (id) => {
    expect((await request(streamUrl('hi'), { headers: { 'Last-Event-ID': id } })).status).toBe(400)
    expect(await turns()).toEqual([])
  })

  const statusOf = (headers, method = 'GET') =>
    new Promise((resolve) =>
      get(streamUrl('hi'), { headers, method }, (response) =>
        response.resume().on('end', () => resolve(response.statusCode)),
      ),
    )

  test.each([
    { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'empty' },
    { 'sec-fetch-site': 'same-site', 'sec-fetch-dest': 'iframe' },
    { 'sec-fetch-site': 'same-origin', 'sec-fetch-dest': 'image' },
    { 'sec-fetch-site': 'none', 'sec-fetch-dest': 'document' },
    { origin: 'https://other.example' },
    { referer: 'https://other.example/page' },
    { accept: 'image/webp,*/*' },
  ])('starts no turn for %j', async (headers) => {
    expect([await statusOf(headers), await turns()]).toEqual([403, []])
  })

  test('starts none for HEAD, and one for an allowed site', async () => {
    await statusOf({}, 'HEAD')
    expect(await turns()).toEqual([])
    expect(await statusOf({ origin: 'https://app.example', 'sec-fetch-site': 'cross-site' })).toBe(200)
    expect(await turns()).toHaveLength(1)
  })
})

test('lists the apps that are connected now', async () => {
  const second = createChatAgent({ tracer, app: 'billing', model: modelAt(model.baseUrl) })
  await second.ready()
  const names = async () => (await getJson(`${b}/api/agent/apps`)).apps.map(({ name }) => name).join()
  expect(await names()).toBe('billing,configs')
  await say('delete all configs', a, { app: 'configs' })
  expect((await say('yes', a, { app: 'billing' })).body.code).toBe('other_app')
  expect((await say('yes')).body.message).toContain('deleted')
  await second.close()
  await until(async () => (await names()) === 'configs')
})
