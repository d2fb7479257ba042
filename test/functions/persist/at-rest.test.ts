import { createHash } from 'node:crypto'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { deleteStoredSession } from '../../../shared/server/store/delete-session.js'
import { range, readAll, request, send, stored, trim } from '../../e2e/pipeline/talk.js'
import { startStack, until } from '../../support/index.js'

let stack
let sql
beforeAll(async () => {
  stack = await startStack()
  sql = stack.backends.sql
})
afterAll(() => stack.stop())

const count = async (table, id) => (await sql`select from ${sql(table)} where session_id = ${id}`).length
const essence = (events) => events.map(({ id, type, level, category, data }) => ({ id, type, level, category, data }))
const inSql = async (id) => essence(await sql`select * from events where session_id = ${id} order by id`)

test('packed deltas read back the same from any cursor, and a repeat of one is dropped', async () => {
  const taskId = 'packed'
  const messages = range(1, 700).map((n) => ({
    taskId,
    id: `0123456789abcdef-${n.toString(36)}`,
    ts: 1_800_000_000_000 + n,
    ...(n % 70 === 0
      ? { type: 'note', payload: { n } }
      : { type: 'llm', payload: { phase: 'delta', callId: `c${n % 3}`, token: `t${n} "é` } }),
  }))
  await send(stack.url, messages.slice(0, 650))
  const before = await readAll(stack.url, taskId)
  await until(async () => (await count('packed_deltas', taskId)) === 6)
  await trim(stack.deps)
  expect(await count('event_log', taskId)).toBe(50)
  for (const limit of [37, 1000]) expect(await readAll(stack.url, taskId, limit)).toEqual(before)

  await send(stack.url, messages.slice(300))
  const all = await readAll(stack.url, taskId)
  expect(all.map(({ sourceId }) => sourceId)).toEqual(messages.map(({ id }) => id))
  await stored(stack.url)
  expect(await inSql(taskId)).toEqual(essence(all))
  await until(async () => (await sql`select from sessions where session_id = ${taskId} and event_count = 700`).length)

  await deleteStoredSession(stack.deps.db, { project: 'default', sessionId: taskId }, all[249].id)
  expect(await inSql(taskId)).toEqual(essence(all.slice(250)))
})

test('the last deltas of a quiet session join the log, are not stored again, and leave no space behind', async () => {
  const taskId = 'quiet'
  const messages = range(1, 4030).map((n) => ({
    taskId,
    id: `fedcba9876543210-${n.toString(36)}`,
    type: 'llm',
    payload: { phase: 'delta', callId: 'c', token: `t${n}` },
  }))
  const store = async (some) => {
    for (let at = 0; at < some.length; at += 1000) await send(stack.url, some.slice(at, at + 1000))
    await stored(stack.url)
  }
  const looseBytes = async () => Number((await sql`select pg_total_relation_size('loose_deltas') as bytes`)[0].bytes)
  await store(messages)
  const before = await inSql(taskId)
  expect(before).toHaveLength(messages.length)
  expect(await looseBytes()).toBeGreaterThan(1_000_000)
  await sql`update session_logs set stored_at = now() - interval '1 hour'`
  await until(async () => (await looseBytes()) < 100_000)
  expect([await count('packed_deltas', taskId), await count('event_log', taskId)]).toEqual([40, 30])

  await store(messages.slice(-10))
  await store(messages.slice(-300))
  expect(await inSql(taskId)).toEqual(before)

  await store([{ ...messages[0], id: 'fedcba9876543210-zzzz' }])
  expect(await count('loose_deltas', taskId)).toBe(1)
  await deleteStoredSession(stack.deps.db, { project: 'default', sessionId: taskId }, (await inSql(taskId)).at(-1).id)
  expect([await count('loose_deltas', taskId), await count('events', taskId)]).toEqual([0, 0])
})

test('prompts that a producer sends whole are stored once, and deleted with their session', async () => {
  const taskId = 'whole'
  const noise = (seed) => range(1, 45).map((n) => createHash('sha256').update(`${seed} ${n}`).digest('base64'))
  const history = range(1, 60).map((n) => ({ role: 'user', content: `🙂\n"${noise(n).join(' ')} word${n}` }))
  const payloads = range(10, 60).map((n) => ({ phase: 'start', callId: `c${n}`, messages: history.slice(0, n) }))
  const messages = payloads.map((payload, n) => ({ taskId, id: `m${n}`, type: 'llm', payload }))
  await send(stack.url, messages)
  await send(stack.url, messages.slice(20, 23))
  await stored(stack.url)
  await trim(stack.deps)
  const events = await readAll(stack.url, taskId)
  expect(events.map(({ data }) => data)).toEqual(payloads)
  expect(await inSql(taskId)).toEqual(essence(events))
  const [{ bytes }] = await sql`select sum(octet_length(text))::int as bytes from text_chunks`
  expect(bytes).toBeLessThan(JSON.stringify(history).length * 4)
  await until(async () => (await request(`${stack.url}/api/sessions?q=word60`)).body.sessions.length === 1)

  await deleteStoredSession(stack.deps.db, { project: 'default', sessionId: taskId }, events.at(-2).id)
  expect(await inSql(taskId)).toEqual(essence(events.slice(-1)))
  expect(await count('text_chunks', taskId)).toBe(0)
})
