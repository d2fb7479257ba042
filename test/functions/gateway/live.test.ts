import { once } from 'node:events'
import { get } from 'node:http'
import { connect } from 'node:net'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { EVENTS_STREAM } from '../../../shared/protocol/subjects.js'
import {
  listen,
  metric,
  numbered,
  numbersOf,
  openSocket,
  post,
  range,
  readAll,
  request,
  sessionUrl,
  watch,
} from '../../e2e/pipeline/talk.js'
import { startInstance, startStack, until } from '../../support/index.js'

let stack
beforeAll(async () => {
  stack = await startStack({ heartbeatMs: 100, recheckMs: 100 })
})
afterAll(() => stack.stop())

const streamUrl = (id, query = '') => `${sessionUrl(stack.url, id)}/stream${query}`
const status = (taskId, status) => ({ taskId, type: 'session', payload: { status } })
const viewers = (count) =>
  until(async () => (await metric(stack.url, 'tracewire_viewers')) === count, `${count} viewers`)

describe('SSE', () => {
  it('follows a session that does not exist yet, with ids, types, updates and heartbeats', async () => {
    const viewer = await watch(streamUrl('fresh'))
    expect(viewer.response.headers.get('x-accel-buffering')).toBe('no')
    await viewers(1)
    await post(stack.url, [
      status('fresh', 'running'),
      ...numbered('fresh', 1, 1),
      { taskId: 'fresh', type: 'heartbeat' },
    ])
    await until(() => viewer.updates.length > 0 && viewer.comments > 1)
    viewer.close()
    const [first, second] = await readAll(stack.url, 'fresh')
    expect(viewer.frames.map(({ id, event }) => [id, event])).toEqual([
      [first.id, 'session_status'],
      [second.id, 'note'],
      [undefined, 'heartbeat'],
      [undefined, 'session_update'],
    ])
    expect(viewer.updates[0]).toMatchObject({
      sessionId: 'fresh',
      data: { status: 'running', resources: { llmCalls: 0 } },
    })
  })

  it('lets no event forge a frame', async () => {
    const types = ['a\n\nid: 1\ndata: {}', 'session_update']
    await post(
      stack.url,
      types.map((type) => ({ taskId: 'forge', type, payload: { text: '\r\n\r\ndata: x' } })),
    )
    const viewer = await watch(streamUrl('forge'))
    await until(() => viewer.updates.length > 0)
    viewer.close()
    expect(viewer.events.map(({ type }) => type)).toEqual(types)
    expect(viewer.frames).toHaveLength(3)
  })

  it('ends an EventSource after the final status with until=end, also when thinned', async () => {
    await post(stack.url, [
      status('ends', 'running'),
      ...numbered('ends', 1, 2),
      ...numbered('ends', 3, 3, { level: 'debug' }),
    ])
    const { source, events } = listen(streamUrl('ends', '?until=end&types=note&level=info'))
    await until(() => events.length === 2)
    await post(stack.url, [...numbered('ends', 4, 4), status('ends', 'completed')])
    await until(() => source.readyState === source.CLOSED, 'the reconnect answered with 204')
    expect(numbersOf(events)).toEqual([1, 2, 4])
  })

  it('refuses an id that it did not issue', async () => {
    const answer = await request(streamUrl('ends'), { headers: { 'Last-Event-ID': '42' } })
    expect(answer).toMatchObject({ status: 400, body: { code: 'invalid_event_id' } })
  })

  it('drops a repeated id live', async () => {
    await post(stack.url, numbered('repeat', 1, 2))
    const viewer = await watch(streamUrl('repeat'))
    await until(() => viewer.updates.length > 0)
    await post(stack.url, numbered('repeat', 1, 3))
    await until(() => viewer.events.length >= 3)
    viewer.close()
    expect(numbersOf(viewer.events)).toEqual([1, 2, 3])
  })

  it('fills in messages that were never republished, in the middle and at the end', async () => {
    const quiet = await startInstance(stack.backends, { only: ['gateway'], recheckMs: 600_000 })
    const [gap, timer] = await Promise.all([quiet, stack].map(({ url }) => watch(`${sessionUrl(url, 'lost')}/stream`)))
    await post(stack.url, numbered('lost', 1, 1))
    await until(() => gap.updates.length > 0 && timer.updates.length > 0)
    const { streams } = stack.deps.stream.manager
    const { republish } = (await streams.info(EVENTS_STREAM)).config
    await streams.update(EVENTS_STREAM, { republish: { ...republish, dest: 'unheard.>' } })
    await post(stack.url, numbered('lost', 2, 2))
    await until(() => timer.events.length === 2, 'the timer finds the last message')
    expect(gap.events).toHaveLength(1)
    await streams.update(EVENTS_STREAM, { republish })
    await post(stack.url, numbered('lost', 3, 3))
    await until(() => gap.events.length === 3 && timer.events.length === 3)
    expect([numbersOf(gap.events), numbersOf(timer.events)]).toEqual([range(1, 3), range(1, 3)])
    timer.close()
    await quiet.stop()
    await until(() => gap.ended, 'a draining instance ends its streams')
  })

  it('announces every session of the project on /api/stream', async () => {
    const viewer = await watch(`${stack.url}/api/stream`)
    await until(() => viewer.comments > 0)
    await post(stack.url, status('announced', 'paused'))
    const update = await until(() => viewer.updates.find(({ sessionId }) => sessionId === 'announced'))
    viewer.close()
    expect(update).toMatchObject({ data: { status: 'paused' }, session: { id: 'announced' } })
  })

  it('frees everything when 200 viewers leave, half of them during the first await', async () => {
    await viewers(0)
    const subscriptions = () => stack.deps.nats.protocol.subscriptions.size()
    await until(async () => (await metric(stack.url, 'tracewire_connections')) === 0)
    const before = subscriptions()
    const [{ id }] = await readAll(stack.url, 'ends')
    const { port } = new URL(stack.url)
    const hasty = range(1, 100).map(async (n) => {
      const socket = connect(Number(port), '127.0.0.1')
      await once(socket, 'connect')
      socket.write(`GET /api/sessions/hasty-${n}/stream?after=${id} HTTP/1.1\r\nHost: localhost\r\n\r\n`, () =>
        socket.destroy(),
      )
    })
    const patient = await Promise.all(
      range(1, 100).map(async (n) => (await once(get(streamUrl(`p-${n % 10}`)), 'response'))[0]),
    )
    await Promise.all(hasty)
    const counts = () =>
      Promise.all(['viewers', 'watched_sessions'].map((name) => metric(stack.url, `tracewire_${name}`)))
    await expect.poll(counts).toEqual([100, 10])
    for (const response of patient) response.destroy()
    // A connection is released together with its timer.
    await until(async () => (await metric(stack.url, 'tracewire_connections')) === 0, 'no connection')
    await until(() => subscriptions() <= before, 'no subscription')
    expect(await metric(stack.url, 'tracewire_watched_sessions')).toBe(0)
  })
})

describe('WebSocket', () => {
  it.each(['/ws', '/'])('follows many sessions at %s, and stops on unsubscribe', async (path) => {
    const [a, b] = [`a${path}`, `b${path}`]
    await post(stack.url, numbered(a, 1, 2))
    const viewer = await openSocket(stack.url + path)
    viewer.send({ type: 'subscribe', sessionId: a, after: (await readAll(stack.url, a))[0].id })
    viewer.send({ type: 'subscribe', sessionId: b })
    await viewers(2)
    await until(() => viewer.events.length > 0, 'the history of the first session')
    viewer.send({ type: 'unsubscribe', sessionId: a })
    await viewers(1)
    await post(stack.url, [...numbered(a, 3, 3), status(b, 'completed')])
    await until(() => viewer.messages.some(({ data }) => data?.status === 'completed'))
    viewer.socket.close()
    await viewers(0)
    expect(viewer.events.map(({ sessionId, sourceId, type }) => (type === 'note' ? sourceId : sessionId))).toEqual([
      '2',
      b,
    ])
  })

  it('frames long and very long messages', async () => {
    const texts = [0, 200, 70_000, 900_000].map((length) => 'é'.repeat(length))
    const viewer = await openSocket(`${stack.url}/ws`)
    viewer.send({ type: 'subscribe', sessionId: 'wide' })
    await post(
      stack.url,
      texts.map((text) => ({ taskId: 'wide', type: 'note', payload: { text } })),
    )
    await until(() => viewer.events.length === texts.length)
    viewer.socket.close()
    expect(viewer.events.map(({ data }) => data.text.length)).toEqual(texts.map(({ length }) => length))
  })

  it('answers bad requests with an error and stays open', async () => {
    const viewer = await openSocket(`${stack.url}/ws`)
    viewer.socket.send('hello')
    viewer.send({ type: 'subscribe' })
    viewer.send({ type: 'subscribe', sessionId: 'ends', after: 'nonsense' })
    viewer.send({ type: 'subscribe', sessionId: 'repeat' })
    await until(() => viewer.events.length === 3 && viewer.errors.length === 3)
    viewer.socket.close()
    expect(viewer.errors).toMatchObject([
      { code: 'invalid_json' },
      { code: 'invalid_body', error: expect.stringContaining('sessionId') },
      { code: 'invalid_event_id', sessionId: 'ends' },
    ])
  })
})
