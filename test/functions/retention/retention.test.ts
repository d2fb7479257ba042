import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { listBuckets } from '../../../functions/retention/trim-payloads.js'
import { trimStream } from '../../../functions/retention/trim-stream.js'
import { createFunction } from '../../../infra/create-function.js'
import { putPayload } from '../../../shared/stream/put-payload.js'
import { postMessages, postNotes, readAllEvents, readSourceIds } from '../../support/events.js'
import { type Stack, startInstance, startStack, until } from '../../support/index.js'

const HOUR = 3_600_000
const LARGE = { text: 'x'.repeat(1_500_000) }

// Neither persist nor retention's own loops run, so each test decides when they do.
let stack: Stack
beforeAll(async () => {
  stack = await startStack({ only: ['ingest', 'query', 'confirm', 'replay'] })
})
afterAll(() => stack.stop())

async function runOnce(name: 'persist' | 'retention', settings = {}) {
  const handler = createFunction(name, { natsUrl: stack.natsUrl, databaseUrl: stack.databaseUrl, ...settings })
  await handler.runOnce().finally(handler.stop)
}
const trim = (hotWindowMs: number) => trimStream(stack.deps.stream, hotWindowMs)
const payloadBytes = async () => (await listBuckets(stack.deps.stream))[0]?.state.bytes ?? 0

/** The tables that have a row about a session. Its id alone stays in `session_logs`. */
async function tablesWith(sessionId: string) {
  const { sql } = stack.backends
  const tables = await sql`select table_name as name from information_schema.columns
    where column_name = 'session_id' and table_schema = 'public' and table_name <> 'session_logs'`
  const rows = await Promise.all(
    tables.map(({ name }) => sql`select from ${sql(name)} where session_id = ${sessionId}`),
  )
  return tables.filter((_, index) => rows[index].length > 0).map(({ name }) => name)
}

describe('trimming', () => {
  test('takes only what is both stored and outside the hot window', async () => {
    await postNotes(stack.url, 'trim', ['old'])
    expect(await trim(0)).toBe(0)
    await runOnce('persist')
    const between = Date.now()
    await until(() => Date.now() > between + 1)
    await postNotes(stack.url, 'trim', ['hot'])
    await runOnce('persist')
    await postNotes(stack.url, 'trim', ['unstored'])
    const before = await readAllEvents(stack.url, 'trim')

    expect(await trim(HOUR)).toBe(0)
    const clock = vi.spyOn(Date, 'now').mockReturnValue(between + HOUR)
    expect(await trim(HOUR).finally(() => clock.mockRestore())).toBe(1)
    expect(await trim(0)).toBe(1)
    expect(await trim(0)).toBe(0)
    expect(await readAllEvents(stack.url, 'trim')).toEqual(before)
  })

  test('takes a large payload with its message, and not before', async () => {
    await postNotes(stack.url, 'large', ['stored'], LARGE)
    await runOnce('persist')
    await postNotes(stack.url, 'large', ['unstored'], LARGE)
    await trim(0)
    expect(Math.round((await payloadBytes()) / LARGE.text.length)).toBe(1)
    await runOnce('persist')
    await trim(0)
    expect(await payloadBytes()).toBe(0)
    expect((await readAllEvents(stack.url, 'large')).map(({ data }) => data.text === LARGE.text)).toEqual([true, true])
  })

  test('takes a payload that no message came for, but only after an hour', async () => {
    await putPayload(stack.deps.nats, { project: 'default', sessionId: 'orphan' }, 'orphan', Buffer.from('[]'))
    await trim(0)
    expect(await payloadBytes()).toBeGreaterThan(0)
    const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 2 * HOUR)
    await trim(0).finally(() => clock.mockRestore())
    expect(await payloadBytes()).toBe(0)
  })
})

test('sessions expire by the age of their last event, each project by its own rule', async () => {
  const { sql } = stack.backends
  const ages = {
    'default/29': 29,
    'default/31': 31,
    'default/woken': 31,
    'audit/31': 31,
    'audit/400': 400,
    'legal/400': 400,
  }
  const send = (taskId: string) =>
    stack.deps.stream.publish(taskId.split('/')[0], [
      { taskId, type: 'snapshot', payload: { nodeIds: ['A'], context: {} } },
    ])
  for (const taskId of Object.keys(ages)) await send(taskId)
  await runOnce('persist')
  for (const [id, days] of Object.entries(ages)) {
    await sql`update session_logs set stored_at = now() - ${days}::int * interval '1 day' where session_id = ${id}`
  }
  await send('default/woken')
  const left = async () =>
    (await sql`select session_id from events where session_id like '%/%' order by 1`).map((row) => row.session_id)

  await runOnce('retention')
  expect(await left()).toHaveLength(6)
  await runOnce('retention', { retentionDays: '30,audit=365,legal=forever' })
  expect(await left()).toEqual(['audit/31', 'default/29', 'default/woken', 'legal/400'])
  expect(await tablesWith('default/31')).toEqual([])
  expect((await fetch(`${stack.url}/api/sessions/default%2F31`)).status).toBe(404)
  expect(await readSourceIds(stack.url, 'default/woken')).toHaveLength(2)
})

test('two instances expire many pages of sessions at once, past those that must stay', async () => {
  const { sql } = stack.backends
  const ids = Array.from({ length: 900 }, (_, n) => `many-${String(n).padStart(3, '0')}`)
  const send = (some) =>
    stack.deps.stream.publish(
      'many',
      some.map((taskId) => ({ taskId, type: 'note', payload: {} })),
    )
  await send(ids)
  await runOnce('persist')
  await trim(0)
  await sql`update session_logs set stored_at = now() - interval '2 days' where project = 'many'`
  const woken = ids.slice(0, 300)
  await send(woken)

  await Promise.all([1, 2].map(() => runOnce('retention', { retentionDays: 'many=1' })))
  for (const table of ['events', 'sessions']) {
    const left = await sql`select session_id from ${sql(table)} where project = 'many' order by 1`
    expect(left.map((row) => row.session_id)).toEqual(woken)
  }
  await runOnce('persist')
})

test('DELETE removes one session from the stream, the object store and every table', async () => {
  const retention = await startInstance(stack, { only: ['retention'] })
  onTestFinished(retention.stop)
  const id = 'gone.*/é'
  const path = `/api/sessions/${encodeURIComponent(id)}`
  await postMessages(stack.url, {
    taskId: id,
    type: 'snapshot',
    payload: { nodeIds: ['A'], context: { variables: LARGE } },
  })
  const call = { sessionId: id, toolCallId: 'c', toolName: 'pay', arguments: {} }
  await fetch(`${stack.url}/api/confirmations`, { method: 'POST', body: JSON.stringify(call) })
  await postNotes(stack.url, 'gone.other/é', ['stored'])
  await runOnce('persist')
  await postNotes(stack.url, 'gone.other/é', ['unstored'])
  await postNotes(stack.url, id, ['unstored'])
  const { snapshots } = await (await fetch(stack.url + path)).json()
  const variables = `${stack.url}/api/contexts/${snapshots[0].contextRef}/variables?keys=none`
  expect((await fetch(variables)).status).toBe(200)
  expect(await tablesWith(id)).toEqual(expect.arrayContaining(['events', 'confirmations']))

  expect((await fetch(retention.url + path, { method: 'DELETE' })).status).toBe(204)
  await runOnce('persist')
  expect(await tablesWith(id)).toEqual([])
  expect(await payloadBytes()).toBeLessThan(1000)
  expect((await fetch(stack.url + path)).status).toBe(404)
  expect((await fetch(variables)).status).toBe(404)
  expect((await fetch(retention.url + path, { method: 'DELETE' })).status).toBe(404)
  expect(await readSourceIds(stack.url, 'gone.other/é')).toEqual(['stored', 'unstored'])
})

test('a full stream refuses, drops nothing, and gives up its hot window once that is stored', async () => {
  const settings = { streamMaxBytes: 4 * 1024 * 1024, hotWindowMs: HOUR, retentionIntervalMs: 50 }
  const small = await startStack({ ...settings, only: ['ingest', 'query', 'retention'] })
  onTestFinished(small.stop)
  const post = (id: string) =>
    postMessages(small.url, { taskId: 'full', id, type: 'note', payload: { text: 'x'.repeat(200_000) } })
  const accepted: string[] = []
  let answer = await post('0')
  while (answer.status === 202 && accepted.length < 50)
    answer = await post(String(accepted.push(String(accepted.length))))
  expect([answer.status, (await answer.json()).code]).toEqual([503, 'stream_full'])
  expect(answer.headers.has('retry-after')).toBe(true)
  expect(await trimStream(small.deps.stream, 0)).toBe(0)

  const persist = await startInstance(small, { ...settings, only: ['persist'] })
  await until(async () => (await small.deps.stream.state()).firstSequence > 1, 'a trim')
  await until(async () => (await post('last')).status === 202, 'room')
  expect(await readSourceIds(small.url, 'full')).toEqual([...accepted, 'last'])

  // Large payloads crowd it too.
  await postNotes(small.url, 'large', ['a', 'b'], LARGE)
  await until(async () => (await listBuckets(small.deps.stream)).every(({ state }) => state.bytes < 2_000_000))
  await persist.stop()
})

test('deleting the consumer stores again what the stream still holds, as after a restore', async () => {
  await postNotes(stack.url, 'restored', ['a', 'b'])
  await runOnce('persist')
  const { sql } = stack.backends
  await sql`delete from event_log where session_id = 'restored' and source_id = 'b'`
  const { stream } = stack.deps
  await stream.manager.consumers.delete('TRACEWIRE_EVENTS', `persist-${(await stream.state()).epoch}`)
  await runOnce('persist')
  expect(await sql`select from events where session_id = 'restored'`).toHaveLength(2)
})
