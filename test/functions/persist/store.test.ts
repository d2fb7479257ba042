import fc from 'fast-check'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { createDeriver } from '../../../functions/persist/derive/index.js'
import { storeBatches } from '../../../functions/persist/store-batches.js'
import { EVENTS_STREAM } from '../../../shared/protocol/subjects.js'
import { deleteSession } from '../../../shared/server/history/delete-session.js'
import { sessionTables } from '../../../shared/server/store/session-tables.js'
import { decodeBody } from '../../../shared/stream/decode-batch.js'
import { consumerName } from '../../../shared/stream/set-up-stream.js'
import { fromDelivery } from '../../../shared/stream/stream-message.js'
import {
  numbered,
  numbersOf,
  post,
  range,
  readAll,
  request,
  send,
  sessionUrl,
  stored,
  watch,
} from '../../e2e/pipeline/talk.js'
import { startInstance, startStack, until } from '../../support/index.js'

let stack
let sql
beforeAll(async () => {
  stack = await startStack()
  sql = stack.backends.sql
})
afterAll(() => stack.stop())

const storedNumbers = async (id) => numbersOf(await sql`select data from events where session_id = ${id} order by id`)
const call = (taskId, n) => {
  const payload = { n, agentId: 'a', callId: `c${n}`, phase: 'complete', usage: { inputTokens: n, outputTokens: 1 } }
  return { taskId, id: String(n), type: 'llm', payload }
}

describe('the store', () => {
  it('replaces only what Postgres cannot hold, and splits no pair', async () => {
    const emoji = `${'x'.repeat(119)}🙂${'🙂'.repeat(3000)}`
    const payloads = [
      { a: 'plain' },
      { 'k\0': 'v\0' },
      { a: '\ud83d', literal: '\\u0000' },
      { node_id: 'n', payload_results: emoji },
    ]
    await post(
      stack.url,
      payloads.map((payload) => ({ taskId: 'units', type: 'node_finished', payload })),
    )
    await stored(stack.url)
    expect((await sql`select data from events where session_id = 'units' order by id`).map(({ data }) => data)).toEqual(
      [{ a: 'plain' }, { 'k\uFFFD': 'v\uFFFD' }, { a: '\uFFFD', literal: '\\u0000' }, payloads[3]],
    )
    const { body } = await request(`${stack.url}/api/jobs/units/trace`)
    expect(JSON.stringify(body.execution_tree)).not.toMatch(/\\ud83d|\uFFFD/)
    expect(await sql`select reason from dead_letters`).toHaveLength(0)
  })

  it('holds a payload as a JSON object, not as text', async () => {
    await post(stack.url, { taskId: 'typed', type: 'note', payload: { a: { b: 1 } } })
    await stored(stack.url)
    const [row] =
      await sql`select jsonb_typeof(data) as outer, data #>> '{a,b}' as b from events where session_id = 'typed'`
    expect(row).toEqual({ outer: 'object', b: '1' })
  })

  it('stores a payload the same in a large batch and a small one, however its message is written', async () => {
    const endings = [
      '"payload": {\r\n\t"a": [1.0, -0, "\\\\t\\"}"], "a b": {"c": 1, "c": 2}\n}',
      '"payload": {"huge": 1e99999, "small": 1E-7, "id": 12345678901234567891}',
      '"payload": {"\\u00e9": "\\u0000\\ud83d\\ude42"}',
      '"other": {"a": 1}, "payload": {"b": 2}',
      '"payload": {"a": 1}, "payload": null, "data": {"b": 2}',
      '"payload": {"a": 1}, "payload": null',
      '"other": [{"a": 1}]',
    ]
    const storeAs = async (taskId, likelyNew) => {
      const body = Buffer.from(`[${endings.map((ending) => `{"taskId":"${taskId}","type":"note",${ending}}`)}]`)
      const message = { subject: `tracewire.events.default.${taskId}`, epoch: 1, sequence: 1, time: 0, body }
      await storeBatches(stack.deps.db, [decodeBody(message, stack.deps.settings)], likelyNew)
      return (await sql`select data from events where session_id = ${taskId} order by id`).map(({ data }) => data)
    }
    const expected = [
      { a: [1, 0, '\\t"}'], 'a b': { c: 2 } },
      { huge: null, small: 1e-7, id: '12345678901234567891' },
      { é: '\uFFFD🙂' },
      { b: 2 },
      { b: 2 },
      {},
      {},
    ]
    expect(await storeAs('copied', true)).toEqual(expected)
    expect(await storeAs('upserted', false)).toEqual(expected)
  })

  it('keeps tabs, line breaks and backslashes in every column of a large batch', async () => {
    const odd = 'a\t\r\n\\.\n\\N"\\'
    const sent = range(1, 200).map((n) => ({ taskId: odd, id: odd + n, type: odd, payload: { [odd]: odd } }))
    await post(stack.url, [...sent, { taskId: odd, type: 'snapshot', payload: { context: odd } }])
    await stored(stack.url)
    const rows = await sql`select session_id as "taskId", source_id as id, type, data as payload, context
      from events where session_id = ${odd} order by events.id`
    expect(rows.pop().context).toBe(odd)
    expect([...rows]).toEqual(sent.map((message) => ({ ...message, context: null })))
  })

  it('takes 10,000 tiny events in one request', async () => {
    expect((await post(stack.url, numbered('many', 1, 10_000))).body.accepted).toBe(10_000)
    await stored(stack.url)
    expect(await storedNumbers('many')).toEqual(range(1, 10_000))
  })

  it('sets aside an event that Postgres refuses, and stores its neighbours', async () => {
    await sql.unsafe(
      `alter table event_log add constraint picky check (session_id <> 'picky' or (data->>'n')::int > 0)`,
    )
    await post(stack.url, [
      ...numbered('picky', 1, 2),
      ...numbered('picky', 3, 3, { payload: { n: 'three' } }),
      ...numbered('picky', 4, 5),
    ])
    await stored(stack.url)
    await sql`alter table event_log drop constraint picky`
    expect(await storedNumbers('picky')).toEqual([1, 2, 4, 5])
    expect((await request(`${stack.url}/api/dead-letters`)).body.deadLetters).toMatchObject([
      { sessionId: 'picky', reason: expect.stringMatching(/Postgres refused/), body: expect.stringContaining('three') },
    ])
  })

  it.each([
    ['events', 500],
    ['session_logs', 500],
    ['session_logs', 50],
  ])('stores a batch once after its backend is terminated while writing %s, with %i events', async (table, count) => {
    const id = `terminated-${table}-${count}`
    await sql.begin(async (blocker) => {
      await blocker`lock table ${sql(table)} in exclusive mode`
      await post(stack.url, numbered(id, 1, count))
      await until(async () => {
        const ended = await sql`select pg_terminate_backend(pid) from pg_stat_activity
          where wait_event_type = 'Lock' and query ~ '(copy|insert into) event_log|insert into session_logs'`
        return ended.length > 0
      })
    })
    await stored(stack.url)
    expect(await storedNumbers(id)).toEqual(range(1, count))
  })

  it('stores everything once when Postgres is killed and restarted under load', async () => {
    let outage
    for (const n of range(0, 59)) {
      await send(stack.url, numbered('crash', n * 50 + 1, n * 50 + 50))
      if (n === 20) outage = stack.backends.postgres.kill().then(() => stack.backends.postgres.start())
    }
    await outage
    await stored(stack.url)
    expect(await until(() => storedNumbers('crash'))).toEqual(range(1, 3000))
    await until(
      async () =>
        Number((await sql`select event_count from sessions where session_id = 'crash'`)[0].event_count) === 3000,
    )
  })

  it('leaves the same rows for any order and repetition of batches', async () => {
    const message = fc.record({
      id: fc.integer({ min: 1, max: 12 }).map(String),
      ts: fc.integer({ min: 1_760_000_000_000, max: 1_760_000_009_000 }),
      shape: fc.oneof(
        fc
          .constantFrom('running', 'paused', 'completed', 'error')
          .map((status) => ({ type: 'session', payload: { status } })),
        fc
          .tuple(fc.constantFrom('start', 'complete', 'error'), fc.nat(2), fc.nat(500))
          .chain(([phase, n, inputTokens]) =>
            fc.constantFrom(
              {
                type: 'llm',
                payload: { phase, callId: `m${n}`, model: 'gpt-4o', usage: { inputTokens, outputTokens: n } },
              },
              { type: 'tool', payload: { phase, agentId: 'a', name: `t${n}`, args: { inputTokens } } },
            ),
          ),
      ),
    })
    const deriver = createDeriver(stack.deps)
    let projects = 0
    const rowsAfter = async (bodies, order) => {
      const project = `p${projects++}`
      const decode = (at) =>
        decodeBody(
          { subject: `tracewire.events.${project}.s`, epoch: 1, sequence: at + 1, time: 0, body: bodies[at] },
          stack.deps.settings,
        )
      for (const together of order) {
        deriver.stored(
          (await storeBatches(stack.deps.db, together.map(decode), order.length > 1 && together[0] % 2 === 0)).sessions,
        )
        await deriver.drain()
      }
      const tables = ['events', 'sessions', 'model_calls', 'tool_calls', 'errors'].map(
        (table) =>
          sql`select to_jsonb(t) - 'project' - 'revision' as row from ${sql(table)} t where project = ${project} order by 1`,
      )
      return [
        ...(await Promise.all(tables)),
        await sql`select event_count, first_event_id from session_logs where project = ${project}`,
      ].map((rows) => [...rows])
    }
    const scenario = fc
      .array(fc.array(message, { minLength: 1, maxLength: 4 }), { minLength: 2, maxLength: 6 })
      .chain((batches) => {
        const thrice = [0, 1, 2].flatMap(() => range(0, batches.length - 1))
        return fc.tuple(
          fc.constant(batches),
          fc.shuffledSubarray(thrice, { minLength: thrice.length }),
          fc.integer({ min: 1, max: 3 }),
        )
      })
    await fc.assert(
      fc.asyncProperty(scenario, async ([batches, shuffled, size]) => {
        const bodies = batches.map((batch) =>
          Buffer.from(JSON.stringify(batch.map(({ shape, ...rest }) => ({ taskId: 's', ...rest, ...shape })))),
        )
        const groups = range(0, Math.ceil(shuffled.length / size) - 1).map((at) =>
          shuffled.slice(at * size, at * size + size),
        )
        const inOrder = await rowsAfter(bodies, [range(0, bodies.length - 1)])
        expect(inOrder[1]).toHaveLength(1)
        expect(await rowsAfter(bodies, groups)).toEqual(inOrder)
      }),
      { seed: 20261220, numRuns: 25 },
    )
    await deriver.stop()
  })

  it('keeps a deleted session deleted when a batch of it was under way', async () => {
    await post(stack.url, numbered('gone', 1, 2))
    const key = { project: 'default', sessionId: 'gone' }
    const { messages } = await stack.deps.stream.read(key, await stack.deps.stream.state(), 1)
    expect((await request(sessionUrl(stack.url, 'gone'))).status).toBe(200)
    await deleteSession(stack.deps, key)
    await storeBatches(stack.deps.db, [await stack.deps.stream.decode(messages[0])])
    await stored(stack.url)
    expect([await storedNumbers('gone'), (await request(sessionUrl(stack.url, 'gone'))).status]).toEqual([[], 404])
  })

  it('clears every table that has a session_id when it deletes a session', async () => {
    const tables = await sql`select table_name from information_schema.columns where column_name = 'session_id'`
    const cleared = sessionTables.map((table) => table[Symbol.for('drizzle:Name')])
    expect(tables.map(({ table_name }) => table_name).sort()).toEqual(
      [...cleared, 'events', 'event_log', 'loose_deltas', 'session_logs'].sort(),
    )
  })
})

it('gives a viewer 1-5, and totals as if in order, when a worker dies holding 1-3 and another stores 4-5', async () => {
  const own = await startStack({ only: ['ingest', 'gateway', 'query'], redeliverAfterMs: 600_000 })
  try {
    for (const n of range(1, 5)) await post(own.url, call('late', n))
    const { stream } = own.deps
    const { epoch } = await stream.state()
    const consumer = await (await own.backends.connectNats())
      .jetstream()
      .consumers.get(EVENTS_STREAM, consumerName(epoch))
    const held = [await consumer.next(), await consumer.next(), await consumer.next()]
    const persist = await startInstance(own.backends, { only: ['persist'], redeliverAfterMs: 600_000 })
    await until(async () => (await own.backends.sql`select from events`).length === 2)

    const viewer = await watch(`${sessionUrl(own.url, 'late')}/stream`)
    await until(() => viewer.updates.length > 0)
    viewer.close()
    expect(numbersOf(viewer.events)).toEqual(range(1, 5))
    expect(viewer.updates[0].data.resources).toMatchObject({ inputTokens: 15, llmCalls: 5 })

    // Shortening the wait stands in for the time after which the dead worker's messages are delivered again.
    await stream.manager.consumers.update(EVENTS_STREAM, consumerName(epoch), { ack_wait: 100_000_000 })
    await stored(own.url)
    await until(async () => (await request(`${own.url}/api/sessions`)).body.sessions[0].eventCount === 5)
    expect((await request(`${own.url}/api/sessions`)).body.sessions[0].resources).toEqual(
      viewer.updates[0].data.resources,
    )
    expect(await readAll(own.url, 'late')).toEqual(viewer.events)
    expect(held.map((message) => fromDelivery(epoch, message).sequence)).toEqual([1, 2, 3])
    await persist.stop()
  } finally {
    await own.stop()
  }
})
