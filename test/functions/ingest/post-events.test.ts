import { gzipSync } from 'node:zlib'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { encodeToken } from '../../../shared/protocol/subjects.js'
import {
  numbered,
  numbersOf,
  post,
  range,
  readAll,
  request,
  sessionUrl,
  stored,
  trim,
  watch,
} from '../../e2e/pipeline/talk.js'
import { startStack, until } from '../../support/index.js'

let stack
beforeAll(async () => {
  stack = await startStack()
})
afterAll(() => stack.stop())

const lines = (id, separator = '\n') =>
  numbered(id, 1, 3, { level: 'warn' })
    .map((message) => JSON.stringify({ ...message, payload: { ...message.payload, text: 'é 确认 🙂' } }))
    .join(separator)

describe('POST /api/events', () => {
  it.each([
    ['JSON Lines', (id) => lines(id)],
    ['CRLF and blank lines', (id) => `\r\n${lines(id, '\r\n\r\n')}\r\n`],
    ['CR alone', (id) => lines(id, '\r')],
    ['an array', (id) => `[${lines(id, ' ,\n')}]`],
    ['a byte-order mark', (id) => `\uFEFF${lines(id)}`],
    ['UTF-16LE', (id) => Buffer.from(`\uFEFF${lines(id)}`, 'utf16le')],
    ['UTF-16BE without a mark', (id) => Buffer.from(lines(id), 'utf16le').swap16()],
    ['printed objects', (id) => lines(id).replace(/.+/g, (line) => JSON.stringify(JSON.parse(line), null, 2))],
    ['gzip', (id) => gzipSync(lines(id)), { 'Content-Encoding': 'gzip' }],
  ])('reads %s', async (name, body, headers = {}) => {
    expect(await post(stack.url, body(name), headers)).toMatchObject({
      status: 202,
      body: { accepted: 3, rejected: [] },
    })
    expect((await readAll(stack.url, name)).map(({ data }) => data)).toEqual(
      range(1, 3).map((n) => ({ n, text: 'é 确认 🙂' })),
    )
  })

  it('keeps every digit of a 64-bit id, from the stream and from the store', async () => {
    const payload = '{"id":1234567890123456789,"even":10000000000000000000,"share":0.30000000000000004}'
    await post(stack.url, `{"taskId":9007199254740993,"type":"note","ts":1766221200123456789,"payload":${payload}}`)
    const expected = {
      timestamp: '2025-12-20T09:00:00.123Z',
      data: { id: '1234567890123456789', even: 1e19, share: 0.1 + 0.2 },
    }
    expect(await readAll(stack.url, '9007199254740993')).toMatchObject([expected])
    await stored(stack.url)
    await trim(stack.deps)
    expect(await readAll(stack.url, '9007199254740993')).toMatchObject([expected])
  })

  it('accepts the good messages and names the fault of each bad one', async () => {
    const body = [
      '{"taskId":"mixed","type":"note","payload":{"n":1}}',
      '{"taskId":"mixed","type":"note","payload":{',
      '{"type":"note"}',
      '{"taskId":"mixed","type":"note","ts":"yesterday"}',
      '{"taskId":"mixed","type":"llm","payload":{"phase":"begin"}}',
      '{"taskId":"mixed","type":"note","payload":[1]}',
      `{"taskId":"${'长'.repeat(86)}","type":"note"}`,
      '{"taskId":"mixed","type":"note","payload":{"n":2}}',
    ].join('\n')
    const { status, body: answer } = await post(stack.url, body)
    expect([status, answer.accepted]).toEqual([202, 2])
    expect(answer.rejected).toEqual(
      [/not valid JSON/, /taskId is required/, /ts must be/, /payload.phase/, /payload must be/, /256 bytes/].map(
        (error, at) => ({ index: at + 1, error: expect.stringMatching(error) }),
      ),
    )
    expect(numbersOf(await readAll(stack.url, 'mixed'))).toEqual([1, 2])
  })

  it.each([
    ['', 'no_messages'],
    ['[]', 'no_messages'],
    ['hello', 'invalid_messages'],
    ['[{"taskId":"cut","type":"note"},{"taskId"', 'invalid_json'],
    [Buffer.from('{"taskId":"caf\xe9","type":"note"}', 'latin1'), 'invalid_encoding'],
  ])('refuses %j with a 400', async (body, code) => {
    expect(await post(stack.url, body)).toMatchObject({ status: 400, body: { code } })
  })

  it('gives each vocabulary its event types, and keeps unknown ones', async () => {
    await post(stack.url, [
      { taskId: 'words', type: 'session', payload: { status: 'running' } },
      { taskId: 'words', type: 'workflow', payload: { agentTree: [] } },
      { taskId: 'words', type: 'agent', payload: { agentId: 'a', status: 'start' } },
      { taskId: 'words', type: 'prompt', payload: { agentId: 'a', role: 'user', text: 'hi' } },
      { taskId: 'words', type: 'llm', payload: { agentId: 'a', phase: 'delta', token: 'x' } },
      { taskId: 'words', type: 'tool', payload: { agentId: 'a', name: 't', phase: 'error' } },
      { job_id: 'words', type: 'node_started', created_at: '2026-01-02T03:04:05.678+01:00', payload: { node_id: 'n' } },
      { sessionId: 'words', type: 'content_chunk', timestamp: 1_767_323_045, data: { content: 'x' } },
      { sessionId: 'words', type: 'heartbeat', data: { serverTime: 1 } },
      { taskId: 'words', type: 'constructor' },
    ])
    const events = await readAll(stack.url, 'words')
    expect(events.map(({ type, level, category }) => `${type} ${level} ${category}`)).toEqual([
      'session_status info execution',
      'workflow_plan_complete info execution',
      'agent_start info execution',
      'prompt_build info prompt',
      'llm_delta debug prompt',
      'tool_call_error error tool',
      'node_started info execution',
      'content_chunk debug prompt',
      'constructor info system',
    ])
    expect([events[6].timestamp, events[7].timestamp]).toEqual(['2026-01-02T02:04:05.678Z', '2026-01-02T03:04:05.000Z'])
  })

  it.each(['a.b', '*', '>', 'a b\r\nc', 'a/b?c#d', '100%', '%41', '任务 🙂', "'; drop table events; --", '__proto__'])(
    'keeps the task id %j as text',
    async (taskId) => {
      await post(stack.url, numbered(taskId, 1, 1))
      expect(await readAll(stack.url, taskId)).toMatchObject([{ sessionId: taskId, sourceId: '1' }])
    },
  )

  it('gives the same events live, from the stream and from Postgres', async () => {
    const viewer = await watch(`${sessionUrl(stack.url, 'same')}/stream`)
    await until(async () => (await request(`${stack.url}/metrics`)).body.includes('tracewire_viewers 1'))
    const payload = '{"__proto__":{"a":1},"float":0.1,"big":1e300,"text":"\\"\\\\\\n","none":null,"list":[[],{}]}'
    await post(stack.url, `{"taskId":"same","type":"odd\\ntype","payload":${payload}}`)
    const early = await readAll(stack.url, 'same')
    await stored(stack.url)
    await trim(stack.deps)
    await until(() => viewer.events.length === 1)
    viewer.close()
    expect(Object.entries(early[0].data)).toEqual(expect.arrayContaining(Object.entries(JSON.parse(payload))))
    expect(viewer.events).toEqual(early)
    expect(await readAll(stack.url, 'same')).toEqual(early)
  })

  it('changes nothing when an id comes again, even after the first was trimmed', async () => {
    await post(stack.url, numbered('again', 1, 3))
    await stored(stack.url)
    await trim(stack.deps)
    const before = await readAll(stack.url, 'again')
    await post(stack.url, [...numbered('again', 2, 3, { payload: { n: 'changed' } }), ...numbered('again', 4, 4)])
    await post(stack.url, before)
    expect(numbersOf(await readAll(stack.url, 'again', 2))).toEqual([1, 2, 3, 4])
    await stored(stack.url)
    await trim(stack.deps)
    expect((await readAll(stack.url, 'again')).slice(0, 3)).toEqual(before)
    expect((await request(sessionUrl(stack.url, 'again'))).body.eventCount).toBe(4)
  })

  it('carries a large payload by reference and reads it back whole', async () => {
    const text = '大0123456'.repeat(1_000_000)
    await post(stack.url, [
      ...numbered('large', 1, 1),
      ...numbered('large', 2, 2, { payload: { text } }),
      ...numbered('large', 3, 3),
    ])
    const check = async () => {
      const events = await readAll(stack.url, 'large')
      expect(events.map(({ sourceId }) => sourceId)).toEqual(['1', '2', '3'])
      expect(events[1].data.text === text).toBe(true)
    }
    await check()
    await stored(stack.url)
    await trim(stack.deps)
    await check()
  })

  it('replaces a snapshot’s context by a reference that outlives the stream', async () => {
    await post(stack.url, { taskId: 'snap', type: 'snapshot', payload: { nodeIds: ['a'], context: { k: 1 } } })
    const [{ type, data }] = await readAll(stack.url, 'snap')
    expect([type, data]).toEqual(['snapshot_taken', { nodeIds: ['a'], contextRef: expect.any(String) }])
    const found = { sessionId: 'snap', context: { k: 1 } }
    expect(await stack.deps.history.context('default', data.contextRef)).toMatchObject(found)
    expect(await stack.deps.history.context('other', data.contextRef)).toBeUndefined()
    await stored(stack.url)
    await trim(stack.deps)
    expect(await stack.deps.history.context('default', data.contextRef)).toMatchObject(found)
  })
})

describe('messages published straight to NATS', () => {
  it('are handled like those sent over HTTP, and the bad ones become dead letters', async () => {
    const nats = await stack.backends.connectNats()
    const subject = `tracewire.events.default.${encodeToken('direct.1')}`
    nats.publish(subject, JSON.stringify(numbered('direct.1', 1, 1)[0]))
    nats.publish(subject, 'not JSON')
    nats.publish(subject, JSON.stringify([...numbered('elsewhere', 9, 9), ...numbered('direct.1', 2, 2)]))
    nats.publish(subject, Uint8Array.of(0xc3, 0x28))
    nats.publish('tracewire.events.default.direct.1', JSON.stringify(numbered('direct.1', 8, 8)))
    await nats.jetstream().publish(subject, JSON.stringify({ job_id: 'direct.1', type: 'note', data: { n: 3 } }))
    await stored(stack.url)
    expect(numbersOf(await readAll(stack.url, 'direct.1'))).toEqual([1, 2, 3])

    const first = (await request(`${stack.url}/api/dead-letters?limit=3`)).body
    const rest = (await request(`${stack.url}/api/dead-letters?cursor=${first.nextCursor}`)).body
    expect([...first.deadLetters, ...rest.deadLetters]).toMatchObject([
      { reason: expect.stringMatching(/subject must be/), sessionId: null },
      { reason: expect.stringMatching(/not UTF-8/), body: 'wyg=' },
      { reason: expect.stringMatching(/tracewire.events.default.elsewhere/) },
      { reason: expect.stringMatching(/not valid JSON/), body: 'not JSON', sessionId: 'direct.1' },
    ])
    expect(rest.nextCursor).toBeNull()
  })
})

describe('reading a session', () => {
  it.each([
    ['nowhere', 404, 'session_not_found'],
    ['nowhere/events', 404, 'session_not_found'],
    ['mixed/events?limit=1001', 400, '"limit"'],
    ['mixed/events?after=17', 400, '"after"'],
    ['mixed/events?after=zzzzzzzzz-0000000001-00000', 400, '"after"'],
  ])('answers %s with %i', async (path, status, text) => {
    const answer = await request(`${stack.url}/api/sessions/${path}`)
    expect([answer.status, Object.values(answer.body).join()]).toEqual([status, expect.stringContaining(text)])
  })
})
