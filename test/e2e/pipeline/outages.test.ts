import { once } from 'node:events'
import { get } from 'node:http'
import { connect } from 'node:net'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { storeBatches } from '../../../functions/persist/store-batches.js'
import { formatEventId } from '../../../shared/model/events/event-id.js'
import { EVENTS_STREAM } from '../../../shared/protocol/subjects.js'
import { firstStored, noteFirstStored, setUpFirstStored } from '../../../shared/stream/first-stored.js'
import { spawnInstance, startInstance, startStack, until } from '../../support/index.js'
import {
  metric,
  numbered,
  numbersOf,
  openSocket,
  post,
  range,
  readAll,
  request,
  send,
  sessionUrl,
  stored,
  trim,
  watch,
} from './talk.js'

let stack
beforeAll(async () => {
  stack = await startStack({ heartbeatMs: 200 })
})
afterAll(() => stack.stop())

const watchSession = (id, url = stack.url) => watch(`${sessionUrl(url, id)}/stream`)
const storedNumbers = async (id) =>
  numbersOf(await stack.backends.sql`select data from events where session_id = ${id} order by id`)

it('serves new sessions live while Postgres is stopped, never a session with its start missing, and stores all afterwards', async () => {
  await post(stack.url, numbered('old', 1, 2))
  await stored(stack.url)
  await trim(stack.deps)
  await post(stack.url, numbered('recent', 1, 2))
  await stored(stack.url)
  await stack.backends.postgres.stop()
  expect(await request(`${stack.url}/readyz`)).toMatchObject({ status: 503, body: { nats: true, postgres: false } })
  expect((await request(`${stack.url}/healthz`)).status).toBe(200)

  const ids = ['old', 'recent', 'new']
  await post(stack.url, numbered('new', 1, 2))
  const [old, recent, fresh] = await Promise.all(ids.map((id) => watchSession(id)))
  const socket = await openSocket(`${stack.url}/ws`)
  socket.send({ type: 'subscribe', sessionId: 'new' })
  for (const n of range(3, 5)) {
    expect(
      (
        await post(
          stack.url,
          ids.flatMap((id) => numbered(id, n - 1, n)),
        )
      ).status,
    ).toBe(202)
    await until(() => [recent, fresh, socket].every(({ events }) => events.length === n), `event ${n} without Postgres`)
  }
  expect(numbersOf(await readAll(stack.url, 'new'))).toEqual(range(1, 5))
  expect((await request(`${sessionUrl(stack.url, 'old')}/events`)).status).toBe(503)
  expect(old.events).toEqual([])

  await stack.backends.postgres.start()
  await stored(stack.url)
  await until(() => old.events.length === 5)
  for (const viewer of [old, recent, fresh]) viewer.close()
  socket.socket.close()
  for (const { events } of [old, recent, fresh, socket]) expect(numbersOf(events)).toEqual(range(1, 5))
  for (const id of ids) expect(await storedNumbers(id)).toEqual(range(1, 5))
})

it('gives a viewer 6-10 once each after NATS is killed and restarted, and refuses retryably meanwhile', async () => {
  await post(stack.url, numbered('restart', 1, 5))
  const viewer = await watchSession('restart')
  await until(() => viewer.events.length === 5)
  await stack.backends.nats.kill()
  const refused = await post(stack.url, numbered('restart', 6, 6))
  expect([refused.status, refused.headers.get('retry-after')]).toEqual([503, '1'])
  await stack.backends.nats.start()
  await send(stack.url, numbered('restart', 6, 10))
  await until(() => viewer.events.length >= 10)
  await stored(stack.url)
  viewer.close()
  expect(numbersOf(viewer.events)).toEqual(range(1, 10))
  expect(await storedNumbers('restart')).toEqual(range(1, 10))
})

it('holds a 200 MB session for a viewer that stops reading in a 160 MB heap, drops it, and lets it resume', async () => {
  const settings = { only: ['gateway'], heartbeatMs: 200, slowViewerMs: 3000 }
  const gateway = await spawnInstance(stack.backends, settings, { nodeArgs: ['--max-old-space-size=160'] })
  try {
    const [stalled] = await once(get(`${sessionUrl(gateway.url, 'huge')}/stream`), 'response')
    stalled.on('error', () => {})
    const stalledSocket = await openSocket(`${gateway.url}/ws`)
    stalledSocket.send({ type: 'subscribe', sessionId: 'huge' })
    stalledSocket.socket.pause()
    const other = await watch(`${sessionUrl(gateway.url, 'huge')}/stream?types=note`)
    const before = await metric(gateway.url, 'process_resident_memory_bytes')
    const text = 'x'.repeat(500_000)
    let peak = 0
    for (const n of range(1, 40)) {
      const bulk = range(1, 10).map(() => ({ taskId: 'huge', type: 'bulk', payload: { text } }))
      await send(stack.url, [...bulk, ...numbered('huge', n, n)])
      peak = Math.max(peak, await metric(gateway.url, 'process_resident_memory_bytes'))
    }
    await until(() => other.events.length === 40)
    other.close()
    // Buffers are outside the heap. Holding the session for either stalled viewer would take 200 MB.
    expect(peak - before).toBeLessThan(190 * 1024 * 1024)
    await until(async () => (await metric(gateway.url, 'tracewire_dropped_viewers_total')) === 2, 'both dropped')

    const resumed = await watch(`${sessionUrl(gateway.url, 'huge')}/stream?types=note`, {
      'Last-Event-ID': other.events[0].id,
    })
    await until(() => resumed.events.length === 39)
    resumed.close()
    expect(numbersOf(resumed.events)).toEqual(range(2, 40))
    stalledSocket.socket.terminate()
  } finally {
    await gateway.stop()
  }
})

it('does not wait at shutdown for a connection that never sent a request', async () => {
  const instance = await startInstance(stack.backends, { only: ['query'], drainTimeoutMs: 600_000 })
  const silent = connect(Number(new URL(instance.url).port), '127.0.0.1').on('error', () => {})
  await request(`${instance.url}/healthz`)
  await instance.stop()
  await until(() => silent.closed)
  await expect(request(`${instance.url}/healthz`)).rejects.toThrow()
})

it('never skips the start of a session that is stored and trimmed while Postgres is slow to answer', async () => {
  const own = await startStack({ only: ['ingest', 'query'] })
  try {
    const { history, stream, db } = own.deps
    const key = { project: 'default', sessionId: 'raced' }
    await setUpFirstStored(stream)
    await post(own.url, numbered('raced', 1, 2))
    await post(own.url, numbered('raced', 3, 4))
    const { messages } = await stream.read(key, await stream.state(), 1)
    await storeBatches(db, [await stream.decode(messages[0])])
    const pages = []
    let reading
    await own.backends.sql.begin(async (blocker) => {
      await blocker`lock table events`
      reading = (async () => {
        for await (const page of history.read(key)) pages.push(page)
      })()
      const asking = async () =>
        (await own.backends.sql`select from pg_stat_activity where wait_event_type = 'Lock'`).length
      await until(async () => (await asking()) === 1)
      await stream.manager.streams.purge(EVENTS_STREAM, { seq: 2 })
      // The reader looked for the note before it was written, and now finds the stream trimmed.
      await until(async () => (await asking()) === 2 || pages.length > 0)
      await noteFirstStored(stream, key, formatEventId({ ...messages[0], index: 0 }))
    })
    await reading
    expect(numbersOf(pages.flat())).toEqual(range(1, 4))
  } finally {
    await own.stop()
  }
})

it("keeps the lowest id as a session's first, whichever writer notes it last, also for a batch stored before", async () => {
  const { stream, db } = stack.deps
  const key = { project: 'default', sessionId: 'noted' }
  await post(stack.url, numbered('noted', 1, 1))
  await stored(stack.url)
  const [{ id }] = await readAll(stack.url, 'noted')
  const { messages } = await stream.read(key, await stream.state(), 1)
  expect((await storeBatches(db, [await stream.decode(messages[0])])).beginnings).toEqual([{ key, eventId: id }])
  await Promise.all(['z', '0', 'y'].map((other) => noteFirstStored(stream, key, other)))
  expect(await firstStored(stream, key)).toBe('0')
})
