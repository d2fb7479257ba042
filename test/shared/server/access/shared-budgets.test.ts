import { gzipSync } from 'node:zlib'
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest'
import { ALL_ROUTES } from '../../../../shared/protocol/routes/all-routes.js'
import { SCOPES } from '../../../../shared/protocol/routes/route.js'
import { createKey } from '../../../../shared/server/access/keys.js'
import { metric, openSocket, post, range, request, watch } from '../../../e2e/pipeline/talk.js'
import { startInstance, startStack, until } from '../../../support/index.js'
import { stall } from './stall.js'

const KB = 1024
const MB = KB * KB
const GZIP = { 'Content-Encoding': 'gzip' }
const ORDINARY = { taskId: 'quiet', type: 'note', payload: { text: 'x'.repeat(50_000) } }

let stack
const as = {}
const open = []
const kept = (thing) => open[open.push(thing) - 1]
const postJson = (path, headers, body) =>
  request(stack.url + path, { method: 'POST', headers, body: JSON.stringify(body) })
const connections = (count) => until(async () => (await metric(stack.url, 'tracewire_connections')) === count)

beforeAll(async () => {
  stack = await startStack({
    maxRequestBytes: MB,
    maxBufferedBytes: 2 * MB,
    maxConnections: 5,
    workerTimeoutMs: 30_000,
  })
  for (const project of ['noisy', 'loud', 'quiet']) {
    as[project] = { Authorization: `Bearer ${(await createKey(stack.deps.db, { project, scopes: [...SCOPES] })).key}` }
  }
  await until(async () => (await request(`${stack.url}/api/me`, { headers: as.quiet })).body.keyId)
})
afterEach(async () => {
  for (const each of open.splice(0)) each.close()
  await connections(0)
})
afterAll(() => stack.stop())

describe('request bodies', () => {
  const withBody = ALL_ROUTES.filter(({ body, consumes }) => body || consumes)
  const urlOf = (path) => stack.url + path.replace(/:\w+/g, crypto.randomUUID())

  it.each(withBody)("stalled on $path by two projects leave room for a third's", async ({ method, path, access }) => {
    const url = urlOf(path)
    // Together more than the budget, in pieces that leave less of it than the ordinary request needs.
    const uploads = range(1, 70).map((n) =>
      kept(stall(url, Buffer.alloc(40 * KB, ' '), n % 2 ? as.noisy : as.loud, method.toUpperCase())),
    )
    const refused = ({ answer }) => answer?.status === (access === 'public' ? 413 : 429)
    await until(() => uploads.filter(refused).length >= 19, 'the surplus to be refused', 10_000)
    expect((await post(stack.url, ORDINARY, as.quiet)).status).toBe(202)
  })

  it('without a key are refused at 4 KiB, also as gzip that never ends', async () => {
    const uploads = [1, 2].map(() => kept(stall(`${stack.url}/api/sign-in`, gzipSync(Buffer.alloc(MB, ' ')), GZIP)))
    await until(() => uploads.every(({ answer }) => answer), 'both answers', 10_000)
    for (const { answer } of uploads) expect(answer).toEqual({ status: 413, text: expect.stringContaining('4096') })
    expect((await post(stack.url, ORDINARY, as.quiet)).status).toBe(202)
  })

  it("are limited to 64 KiB, but for the routes that carry users' content", async () => {
    const large = []
    for (const { method, path } of withBody) {
      const init = { method, headers: { ...as.noisy, 'Content-Type': 'application/json' }, body: '?'.repeat(65 * KB) }
      if ((await request(urlOf(path), init)).status !== 413) large.push(path)
    }
    expect(large).toEqual(withBody.filter(({ largeBody, consumes }) => largeBody || consumes).map(({ path }) => path))
    expect(large).toEqual(
      expect.arrayContaining([
        '/api/agent/chat',
        '/api/agent/chat/stream',
        '/api/agent/turns',
        '/api/agent/turns/:id/end',
        '/api/confirmations',
        '/api/confirmations/:id/decision',
        '/api/events',
        '/api/sessions/:id/replay',
        '/api/work/finish',
        '/v1/traces',
      ]),
    )
  })

  it('that nest too deep are refused within that size too', async () => {
    const body = `${'['.repeat(1000)}${']'.repeat(1000)}`
    const answer = await request(`${stack.url}/api/tokens`, { method: 'POST', headers: as.noisy, body })
    expect([answer.status, answer.body.code]).toEqual([413, 'too_deep'])
  })

  it('of the largest size fit, time after time', async () => {
    for (const _ of range(1, 4)) {
      expect((await post(stack.url, JSON.stringify(ORDINARY).padEnd(MB), as.noisy)).status).toBe(202)
    }
  })

  it('time out when they stall or trickle, and not while they make progress', async () => {
    const { url, stop } = await startInstance(stack, { only: ['ingest'], uploadTimeoutMs: 1500 })
    const steady = kept(stall(`${url}/api/events`, JSON.stringify(ORDINARY), as.quiet))
    const slow = ['/api/events', '/api/events', '/api/sign-in', '/v1/traces'].map((path) =>
      kept(stall(url + path, '{', { ...as.noisy, Connection: 'keep-alive' })),
    )
    const sending = setInterval(() => {
      steady.outgoing.write(Buffer.alloc(16 * KB, ' '))
      slow[0].outgoing.write(' ')
    }, 100)
    try {
      await until(() => slow.every(({ answer, closed }) => answer && closed), 'the timeouts', 20_000)
      expect(slow.map(({ answer }) => answer.status)).toEqual([408, 408, 408, 503])
      expect(slow[0].answer.text).toContain('TRACEWIRE_UPLOAD_TIMEOUT_MS')
      clearInterval(sending)
      steady.outgoing.end()
      expect((await until(() => steady.answer)).status).toBe(202)
    } finally {
      clearInterval(sending)
      await stop()
    }
  })
})

describe('connections', () => {
  const ask = async (toolCallId) => {
    const call = { sessionId: 's', toolCallId, toolName: 'mail', arguments: {}, holder: 'me' }
    return `/api/confirmations/${(await postJson('/api/confirmations', as.noisy, call)).body.id}`
  }
  const poll = (path, body?) => {
    const { signal } = kept(leaving())
    const init = { headers: as.noisy, signal, method: body ? 'POST' : 'GET', body: JSON.stringify(body) }
    return request(stack.url + path, init).catch(() => {})
  }
  const leaving = (abort = new AbortController()) => ({ signal: abort.signal, close: () => abort.abort() })
  const stream = async (headers) => kept(await watch(`${stack.url}/api/stream`, headers)).response.status

  it("of two projects leave room for a third's, within the limit", async () => {
    const statuses = []
    for (const name of 'noisy noisy noisy noisy loud loud quiet quiet'.split(' ')) statuses.push(await stream(as[name]))
    expect(statuses).toEqual([200, 200, 200, 429, 200, 429, 200, 429])
  })

  it('include long polls, until they are answered or their callers leave', async () => {
    const path = await ask('counted')
    const answered = poll(`${path}?wait=60`)
    poll(`${await ask('left')}?wait=60`)
    poll(`${path}/hold`, { holder: 'me', known: 'pending' })
    await until(async () => (await metric(stack.url, 'tracewire_connections')) === 3, 'three polls', 10_000)
    await postJson(`${path}/decision`, as.noisy, { approved: true })
    expect((await answered).body.status).toBe('approved')
    await connections(1)
  })

  it('that are used up refuse a long poll, but neither a plain read nor a heartbeat', async () => {
    const path = await ask('full')
    for (const _ of range(1, 5)) await stream(as.noisy)
    const refused = [
      await poll(`${path}?wait=1`),
      await poll('/api/replays/any?wait=1'),
      await poll('/api/agent/chat', { sessionId: 'talk', message: 'hello' }),
    ]
    expect(refused.map(({ status, body }) => [status, body.code])).toEqual(Array(3).fill([429, 'too_many_connections']))
    expect((await poll(`${path}?wait=0`)).status).toBe(200)
    expect((await poll(`${path}/hold`, { holder: 'me', known: 'pending' })).body).toMatchObject({ held: true })
  })
})

it("one project's sockets cannot take all subscriptions, and give back what they took", async () => {
  // 200 connections make 2,000 subscriptions, of which 167 are reserved for each of the other two projects.
  const { url, stop } = await startInstance(stack, { only: ['gateway'], maxConnections: 200, maxSubscriptions: 20 })
  const subscribe = async (headers) => {
    const viewer = await openSocket(`${url}/ws`, { headers })
    for (const n of range(1, 20)) viewer.send({ type: 'subscribe', sessionId: `s${n}` })
    viewer.send({ type: 'the end' })
    await until(() => viewer.errors.some(({ code }) => code === 'invalid_body'))
    return { socket: viewer.socket, refused: viewer.errors.length - 1 }
  }
  try {
    const viewers = await Promise.all(range(1, 90).map(() => subscribe(as.noisy)))
    expect(viewers.reduce((sum, { refused }) => sum + refused, 0)).toBe(90 * 20 - (2000 - 2 * 167))
    expect((await subscribe(as.quiet)).refused).toBe(0)
    for (const { socket } of viewers) socket.close()
    await until(async () => (await metric(url, 'tracewire_connections')) === 1)
    expect((await subscribe(as.noisy)).refused).toBe(0)
  } finally {
    await stop()
  }
})
