import fc from 'fast-check'
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest'
import { createDeriver } from '../../../functions/persist/derive/index.js'
import { rebuild } from '../../../functions/persist/derive/rebuild.js'
import { insertEvents } from '../../../functions/persist/insert-events.js'
import type { MonitorEvent } from '../../../shared/model/events/event.js'
import { deleteStoredSessions } from '../../../shared/server/store/delete-session.js'
import { indexWaitingText } from '../../../shared/server/store/search.js'
import { anyEvents } from '../../shared/model/trace/any-events.js'
import { type Given, toEvents } from '../../shared/model/trace/given.js'
import { runCli, type Stack, startStack, until } from '../../support/index.js'

const TABLES = ['sessions', 'model_calls', 'tool_calls', 'errors', 'session_uses', 'search_text']
const run: Given[] = [
  ['session_status', { status: 'running', userId: 'u', input: 'hello' }],
  ['llm_request_complete', { model: 'gpt-4o', usage: { inputTokens: 1000, outputTokens: 100 } }],
  ['tool_call_error', { name: 'fetch', error: 'timeout' }],
]

let stack: Stack
beforeAll(async () => {
  // Without `persist`, only the derivers of these tests write.
  stack = await startStack({ only: ['query'] })
})
afterAll(() => stack.stop())

function store(project: string, events: MonitorEvent[]) {
  return insertEvents(stack.deps.db, [
    { project, events: events.map((event) => ({ event, size: JSON.stringify(event).length })) },
  ])
}

async function tables(project: string) {
  const { sql } = stack.backends
  const dump = async (table: string) => {
    const rows =
      await sql`select to_jsonb(t) - '{project,revision,indexed,written_at}'::text[] as row from ${sql(table)} t where project = ${project} order by 1`
    return [table, rows.map(({ row }) => row)]
  }
  return Object.fromEntries(await Promise.all(TABLES.map(dump)))
}

it('ends in the rows of a rebuild, whatever the order and repetition of batches and whichever instance takes them', async () => {
  const delivery = fc.record({
    instance: fc.nat(1),
    delay: fc.constantFrom(0, 0, 0, 2, 5),
    repeat: fc.nat(4),
    derive: fc.boolean(),
  })
  const instances = [createDeriver(stack.deps), createDeriver(stack.deps)]
  let runs = 0
  await fc.assert(
    fc.asyncProperty(
      anyEvents,
      fc.array(delivery, { minLength: 12, maxLength: 12 }),
      fc.boolean(),
      async (given, plan, resent) => {
        const [live, orderly] = [`live${++runs}`, `orderly${runs}`]
        // A producer that sends an id again leaves two events, of which the earlier must win.
        const events = toEvents(given).map((event, index) =>
          resent ? { ...event, sourceId: `id${index % 45}` } : event,
        )
        const batches = plan.map((how, index) => ({
          ...how,
          at: index + how.delay,
          events: events.slice(index * 5, index * 5 + 5),
        }))
        const deliveries = [...batches, ...batches.filter((batch) => batch.repeat === 0)].sort((a, b) => a.at - b.at)
        for (const { instance, derive, events: batch } of deliveries) {
          instances[instance]?.stored(await store(live, batch))
          if (derive) await instances[instance]?.drain()
        }
        await Promise.all(instances.map((instance) => instance.drain()))
        await store(orderly, events)
        await rebuild(stack.deps.db, stack.deps.prices, { project: orderly })
        const rows = await tables(live)
        expect(rows.sessions).toHaveLength(1)
        expect(rows).toEqual(await tables(orderly))
      },
    ),
    { seed: 5, numRuns: 25, endOnFailure: true },
  )
  expect(await stack.backends.sql`select from session_logs where dirty`).toHaveLength(0)
}, 120_000)

it('writes only the rows that changed', async () => {
  const deriver = createDeriver(stack.deps)
  const events = toEvents([
    ...run,
    ['llm_delta', { token: 'a' }],
    ['llm_delta', { token: 'b' }],
    ['tool_call_start', { name: 'next' }],
  ])
  const versions = () => stack.backends.sql`
    select xmin::text from model_calls where project = 'changed' union all
    select xmin::text from search_text where project = 'changed' union all
    select xmin::text from tool_calls where project = 'changed' and tool_name = 'fetch'`
  deriver.stored(await store('changed', events.slice(0, 4)))
  await deriver.drain()
  const before = [...(await versions())]
  deriver.stored(await store('changed', events.slice(4)))
  await deriver.drain()
  expect([...(await versions())]).toEqual(before)
  expect((await tables('changed')).tool_calls).toHaveLength(2)
})

it('does not revive a deleted session, and starts it anew from later events', async () => {
  const deriver = createDeriver(stack.deps)
  const events = toEvents([...run, ['session_status', { status: 'completed' }]])
  deriver.stored(await store('deleted', events.slice(0, 2)))
  await deriver.drain()
  deriver.stored(await store('deleted', events.slice(2, 3)))
  await deleteStoredSessions(stack.deps.db, { project: 'deleted', sessionIds: ['task'] }, events[2]?.id ?? '')
  await deriver.drain()
  expect(Object.values(await tables('deleted')).flat()).toEqual([])
  deriver.stored(await store('deleted', events.slice(3)))
  await deriver.drain()
  expect(await tables('deleted')).toMatchObject({ sessions: [{ event_count: 1, user_id: null }], model_calls: [] })
})

it('derives and indexes what a dead instance stored', async () => {
  await store('abandoned', toEvents(run))
  await stack.backends.sql`update session_logs set stored_at = now() - interval '1 minute' where project = 'abandoned'`
  const deriver = createDeriver(stack.deps)
  deriver.start()
  await until(
    async () =>
      (await stack.backends.sql`select from search_text where project = 'abandoned' and indexed`).length === 1,
  )
  await deriver.stop()
  expect((await tables('abandoned')).model_calls).toMatchObject([
    { user_id: 'u', total_cost: 0.0035, price_source: 'genai-prices' },
  ])
})

it('indexes finished runs while ingest goes on, and leaves out the text that is still growing', async () => {
  const deriver = createDeriver(stack.deps)
  deriver.start()
  onTestFinished(deriver.stop)
  deriver.stored(await store('steady', toEvents(run, 'first')))
  let sent = 0
  await until(async () => {
    const busy = Array.from({ length: 100 }, () => toEvents(run, `busy-${sent++}`))
    deriver.stored(await store('steady', busy.flat()))
    return (await stack.backends.sql`select from search_text where session_id = 'first' and indexed`).length === 1
  })
  await deriver.stop()

  const { sql } = stack.backends
  await sql`update search_text set indexed = false, written_at = now() + interval '1 hour' where session_id = 'first'`
  while (await indexWaitingText(stack.deps.db));
  expect(await sql`select indexed from search_text where session_id = 'first'`).toEqual([{ indexed: false }])
})

it('goes on with the other sessions when Postgres refuses the rows of one', async () => {
  const { sql } = stack.backends
  await sql`alter table sessions add constraint refuse check (session_id <> 'refused')`
  const deriver = createDeriver(stack.deps)
  deriver.stored(await store('mixed', [...toEvents(run, 'refused'), ...toEvents(run, 'fine')]))
  await deriver.drain()
  expect((await tables('mixed')).sessions).toMatchObject([{ session_id: 'fine' }])
  await sql`alter table sessions drop constraint refuse`
  await deriver.drain()
  expect((await tables('mixed')).sessions).toHaveLength(2)
})

it('`tracewire rebuild` restores tables that were emptied, changed or added to', async () => {
  const { sql } = stack.backends
  const deriver = createDeriver(stack.deps)
  const long = Array.from(
    { length: 2500 },
    (_, n): Given => ['tool_call_complete', { name: 't', result: `${n} ${'y'.repeat(2000)}` }],
  )
  deriver.stored(await store('cli', [...toEvents(run, 'one'), ...toEvents(run, 'two'), ...toEvents(long, 'long')]))
  await deriver.drain()
  const live = await tables('cli')
  await sql`delete from sessions where session_id = 'one'`
  await sql`delete from search_text`
  await sql`update model_calls set total_cost = 99, ordinal = ordinal + 1000`
  await sql`update errors set session_id = 'stray' where session_id = 'two'`
  const { code, stdout, stderr } = await runCli(['rebuild', '--database-url', stack.databaseUrl])
  expect({ code, stdout }, stderr).toEqual({ code: 0, stdout: expect.stringMatching(/^Rebuilt \d+ sessions/) })
  expect(await tables('cli')).toEqual(live)
}, 60_000)
