import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest'
import {
  metric,
  numbered,
  openSocket,
  post,
  range,
  request,
  sessionUrl,
  stored,
  watch,
} from '../../../e2e/pipeline/talk.js'
import { spawnInstance, startBackends, startInstance, until } from '../../../support/index.js'

const MB = 1024 * 1024
let backends
let server
beforeAll(async () => {
  backends = await startBackends()
  const settings = { only: ['ingest', 'persist', 'gateway', 'query'], maxConnections: 3, maxSubscriptions: 2 }
  server = await spawnInstance(backends, settings, { nodeArgs: ['--max-old-space-size=256'] })
})
afterAll(async () => {
  await server.stop()
  await backends.stop()
})
afterEach(async () => {
  expect((await post(server.url, numbered('alive', 1, 1))).status).toBe(202)
})

const message = (payload, type = 'note') => `{"taskId":"limit","type":"${type}","payload":${payload}}`
const nested = (levels) => `${'{"a":'.repeat(levels)}1${'}'.repeat(levels)}`
const GZIP = { 'Content-Encoding': 'gzip' }
const refusal = (status, text) => ({ status, body: { error: expect.stringContaining(text) } })

describe('in a 256 MB heap, the server refuses and goes on serving', () => {
  it('a message past 16 MB, while a snapshot of that size passes', async () => {
    const payload = `{"context":"${'x'.repeat(16 * MB)}"}`
    expect(await post(server.url, message(payload))).toMatchObject(refusal(413, 'TRACEWIRE_MAX_MESSAGE_BYTES'))
    expect((await post(server.url, message(payload, 'snapshot'))).status).toBe(202)
    await stored(server.url)
  })

  it('a request past 64 MB, with or without its length', async () => {
    const body = Buffer.alloc(65 * MB, ' ')
    expect(await post(server.url, body)).toMatchObject(refusal(413, 'TRACEWIRE_MAX_REQUEST_BYTES'))
    const chunked = await request(`${server.url}/api/events`, {
      method: 'POST',
      body: new Blob([body]).stream(),
      duplex: 'half',
    })
    expect(chunked).toMatchObject(refusal(413, 'TRACEWIRE_MAX_REQUEST_BYTES'))
  })

  it('gzip bombs of 2 GB, twelve at once', async () => {
    const bomb = Buffer.concat(Array(128).fill(gzipSync(Buffer.alloc(16 * MB, ' '))))
    const answers = await Promise.all(range(1, 12).map(() => post(server.url, bomb, GZIP)))
    expect(answers.filter(({ status }) => status !== 413 && status !== 429)).toEqual([])
    expect((await post(server.url, bomb, GZIP)).status).toBe(413)
    // Buffers are outside the heap: twelve bodies at the limit would be 768 MB.
    expect(await metric(server.url, 'process_resident_memory_bytes')).toBeLessThan(700 * MB)
  })

  it('gzip that is cut off, and an unknown encoding', async () => {
    expect(await post(server.url, gzipSync(message('{}')).subarray(0, 20), GZIP)).toMatchObject(
      refusal(400, 'could not be read'),
    )
    expect(await post(server.url, 'x', { 'Content-Encoding': 'compress' })).toMatchObject(refusal(415, 'compress'))
  })

  it('nesting past 128 levels, however far', async () => {
    expect((await post(server.url, message(nested(128)))).status).toBe(202)
    for (const levels of [129, 2_000_000]) {
      expect(await post(server.url, message(nested(levels)))).toMatchObject(refusal(413, 'TRACEWIRE_MAX_DEPTH'))
    }
    expect(await request(`${server.url}/api/tokens`, { method: 'POST', body: nested(2_000_000) })).toMatchObject(
      refusal(413, 'nests'),
    )
  })

  it('millions of tiny values, and millions of bad messages', async () => {
    expect(await post(server.url, message(`{"a":[${'{},'.repeat(5_000_000)}1]}`))).toMatchObject(
      refusal(413, 'arrays and objects'),
    )
    expect(await post(server.url, '{\n'.repeat(10_000_000))).toMatchObject(refusal(400, 'Over 10000 messages are bad'))
  })

  it('a connection, a subscription and a socket request too many or too long', async () => {
    const url = `${sessionUrl(server.url, 'limit')}/stream?types=none`
    const open = [await watch(url), await watch(url)]
    const viewer = await openSocket(`${server.url}/ws`)
    expect(await request(url)).toMatchObject(refusal(429, 'TRACEWIRE_MAX_CONNECTIONS'))
    await expect(openSocket(`${server.url}/ws`)).rejects.toThrow('429')
    for (const sessionId of ['a', 'b', 'b', 'c']) viewer.send({ type: 'subscribe', sessionId })
    await until(() => viewer.errors.length > 0)
    expect(viewer.errors).toMatchObject([{ sessionId: 'c', code: 'too_many_subscriptions' }])
    viewer.socket.send('x'.repeat(MB))
    for (const each of open) each.close()
    await until(async () => (await metric(server.url, 'tracewire_connections')) === 0)
  })

  it('requests past the rate', async () => {
    const limited = await startInstance(backends, { only: ['ingest'], rateLimit: 2 })
    const answers = await Promise.all(range(1, 60).map(() => post(limited.url, numbered('rate', 1, 1))))
    const refused = answers.find(({ status }) => status === 429)
    expect([refused.body.code, refused.headers.get('retry-after')]).toEqual(['rate_limited', '1'])
    await until(async () => (await post(limited.url, numbered('rate', 1, 1))).status === 202)
    await limited.stop()
  })
})

describe('seeded fuzzing yields no 500', () => {
  const odd = fc.oneof(
    fc.string16bits(),
    fc.jsonValue(),
    fc.double(),
    fc.constantFrom('start', 'complete', '__proto__', 1e18, -1),
  )
  const types = [
    'session',
    'workflow',
    'agent',
    'llm',
    'tool',
    'snapshot',
    'phase',
    'billing',
    'routing',
    'error',
    'node_started',
  ]
  const fields = [
    'status',
    'phase',
    'agentId',
    'name',
    'usage',
    'context',
    'agentTree',
    'node_id',
    'callId',
    'pricing',
    'userId',
  ]
  const fuzzed = fc.record(
    {
      taskId: fc.oneof({ weight: 4, arbitrary: fc.constant('fuzz') }, { weight: 1, arbitrary: odd }),
      type: fc.oneof({ weight: 4, arbitrary: fc.constantFrom(...types) }, { weight: 1, arbitrary: odd }),
      payload: fc.dictionary(fc.constantFrom(...fields), odd),
      ts: odd,
      id: odd,
    },
    { requiredKeys: ['taskId', 'type', 'payload'] },
  )

  it('of messages, whole and damaged, and what is accepted is stored', async () => {
    const damage = fc.array(fc.tuple(fc.nat(), fc.constantFrom(...Buffer.from('"\\{}[],\n\0'), 0xff)), { maxLength: 2 })
    await fc.assert(
      fc.asyncProperty(fc.array(fuzzed, { maxLength: 8 }), fc.boolean(), damage, async (messages, asLines, edits) => {
        const body = Buffer.from(
          asLines ? `${messages.map((each) => JSON.stringify(each)).join('\n')}\n` : JSON.stringify(messages),
        )
        for (const [at, byte] of edits) body[at % body.length] = byte
        expect([202, 400]).toContain((await post(server.url, body)).status)
      }),
      { seed: 7, numRuns: 400 },
    )
    await stored(server.url)
    expect((await request(`${server.url}/api/dead-letters`)).body.deadLetters).toEqual([])
    for (const path of [
      'sessions/fuzz',
      'jobs/fuzz/trace',
      'sessions/fuzz/chain',
      'sessions/fuzz/export?format=csv',
      'sessions',
    ]) {
      expect((await request(`${server.url}/api/${path}`)).status, path).toBe(200)
    }
  })

  it('of session ids, event ids and cursors', async () => {
    const escaped = fc
      .uint8Array({ minLength: 1, maxLength: 300 })
      .map((bytes) => Buffer.from(bytes).toString('hex').replace(/../g, '%$&'))
    const text = fc.oneof(
      escaped,
      fc.stringMatching(/^[0-9a-z]{9}-[0-9a-z]{10}-[0-9a-z]{5}$/),
      fc.base64String().map(encodeURIComponent),
    )
    await fc.assert(
      fc.asyncProperty(text, async (value) => {
        const paths = [
          `sessions/x${value}`,
          `sessions/fuzz/events?after=${value}`,
          `sessions?cursor=${value}`,
          `dead-letters?cursor=${value}`,
        ]
        for (const path of paths)
          expect([200, 400, 404], path).toContain((await request(`${server.url}/api/${path}`)).status)
      }),
      { seed: 8, numRuns: 100 },
    )
  })
})
