import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import { EVENTS_STREAM } from '../../../shared/protocol/subjects.js'
import { postNotes } from '../../support/events.js'
import { startInstance, startStack, until } from '../../support/index.js'
import { scrape } from './scrape.js'

const AGE = 'tracewire_oldest_unstored_event_age_seconds'
const SETTINGS = { redeliverAfterMs: 300 }

// The instance that is asked runs neither persist nor anything else that would know of a stall by itself.
let stack
beforeAll(async () => {
  stack = await startStack({ only: ['ingest'], ...SETTINGS })
})
afterAll(() => stack?.stop())

async function readiness() {
  const response = await fetch(`${stack.url}/readyz`)
  return { code: response.status, ...(await response.json()) }
}

async function startPersist() {
  const persist = await startInstance(stack, { only: ['persist'], ...SETTINGS })
  onTestFinished(() => persist.stop())
}

/** Posts an event, and gives a check that a metric is that event's age. */
async function postTimed(sessionId, id) {
  const before = Date.now()
  await postNotes(stack.url, sessionId, [id])
  const after = Date.now()
  return async (metric) => {
    const least = Date.now() - after - 2
    const ms = (await scrape(stack.url))[metric] * 1000
    expect(ms).toBeGreaterThanOrEqual(least)
    expect(ms).toBeLessThanOrEqual(Date.now() - before + 2)
  }
}

async function caughtUp() {
  const none = { [AGE]: 0, tracewire_derived_lag_seconds: 0, tracewire_derived_lag_sessions: 0 }
  await expect.poll(() => scrape(stack.url)).toMatchObject(none)
  const storing = { stuck: false, unstoredMessages: 0, oldestUnstoredSeconds: 0 }
  expect(await readiness()).toEqual({ code: 200, status: 'ok', storing })
}

test('with nobody storing, the oldest event ages and the instance says so, but stays ready and accepts', async () => {
  expect((await readiness()).storing).toMatchObject({ stuck: false })
  await postNotes(stack.url, 'deleted', ['a'])
  await stack.deps.stream.manager.streams.deleteMessage(EVENTS_STREAM, 1)
  const expectItsAge = await postTimed('waiting', 'a')
  await until(async () => (await readiness()).storing.stuck)
  await postNotes(stack.url, 'waiting', ['b'])
  expect(await readiness()).toMatchObject({ code: 200, status: 'ok', storing: { stuck: true, unstoredMessages: 2 } })
  await expectItsAge(AGE)

  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 86_400_000 })
  const withWrongClock = await scrape(stack.url).finally(() => vi.useRealTimers())
  expect(withWrongClock[AGE]).toBeLessThan(3600)

  await startPersist()
  await caughtUp()
})

test('the derived tables lag from the first event they lack, though the session is still being fed', async () => {
  const { sql } = stack.backends
  await startPersist()
  await postNotes(stack.url, 'fed', ['derived'])
  await until(async () => (await sql`select from sessions where session_id = 'fed'`).length === 1)
  const blocker = await sql.reserve()
  await blocker.unsafe('begin; lock table sessions in share mode')
  const expectItsAge = await postTimed('fed', 'first')
  await until(async () => (await scrape(stack.url)).tracewire_derived_lag_seconds > 1, 'a lag')
  await postNotes(stack.url, 'fed', ['second'])
  await until(async () => (await scrape(stack.url)).tracewire_consumer_lag === 0)
  await expectItsAge('tracewire_derived_lag_seconds')
  expect(await scrape(stack.url)).toMatchObject({ [AGE]: 0, tracewire_derived_lag_sessions: 1 })

  await blocker`rollback`
  blocker.release()
  await caughtUp()
})

test('while one server is away its figures are unknown, and those of the other stand', async () => {
  await stack.backends.postgres.stop()
  await postNotes(stack.url, 'outage', ['a'])
  await until(async () => (await readiness()).storing.stuck, 'a stall')
  expect(await readiness()).toMatchObject({ code: 'not_ready', nats: true, postgres: false })
  expect(await scrape(stack.url)).toMatchObject({
    tracewire_consumer_lag: 1,
    tracewire_derived_lag_seconds: Number.NaN,
  })

  await stack.backends.postgres.start()
  await until(async () => (await readiness()).code === 200)
  await stack.backends.nats.stop()
  expect(await scrape(stack.url)).toMatchObject({ [AGE]: Number.NaN, tracewire_derived_lag_seconds: 0 })
})
