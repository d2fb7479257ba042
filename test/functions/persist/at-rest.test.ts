import { createHash } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { createTracer } from '../../../shared/sdk/index.js'
import { deleteStoredSessions } from '../../../shared/server/store/delete-session.js'
import { sessionsWithText } from '../../../shared/server/store/search.js'
import { range, readAll, request, send, stored, trim } from '../../e2e/pipeline/talk.js'
import { startStack, until } from '../../support/index.js'
import { longLoop, loopTexts, noise, promptAt, QUESTION } from '../../support/long-loop.mjs'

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

  await deleteStoredSessions(stack.deps.db, { project: 'default', sessionIds: [taskId] }, all[249].id)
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
  await deleteStoredSessions(
    stack.deps.db,
    { project: 'default', sessionIds: [taskId] },
    (await inSql(taskId)).at(-1).id,
  )
  expect([await count('loose_deltas', taskId), await count('events', taskId)]).toEqual([0, 0])
})

test('prompts that a producer sends whole are stored once, and deleted with their session', async () => {
  const taskId = 'whole'
  const digests = (seed) => range(1, 45).map((n) => createHash('sha256').update(`${seed} ${n}`).digest('base64'))
  const history = range(1, 60).map((n) => ({ role: 'user', content: `🙂\n"${digests(n).join(' ')} word${n}` }))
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

  await deleteStoredSessions(stack.deps.db, { project: 'default', sessionIds: [taskId] }, events.at(-2).id)
  expect(await inSql(taskId)).toEqual(essence(events.slice(-1)))
  expect(await count('text_chunks', taskId)).toBe(0)
})

test("a long session's results are stored once, read back whole, and outlive the deletion of earlier events", async () => {
  const taskId = 'results'
  const tracer = createTracer({ url: stack.url, worker: false })
  const onCall = (kind) => kind === 'model' && tracer.flush().then(() => stored(stack.url))
  await tracer.agent('loop', (task) => longLoop(task, 8, { onCall })).run(QUESTION, { taskId })
  await tracer.shutdown()
  const long = (n) => `🙂 "\\\n${noise(`nested ${n}`, 1100)}`
  const result = { '0': [1, { 'a,"b}': long(0), '': long(0) }], many: range(1, 20).map(long), short: 'x', no: null }
  await send(stack.url, [{ taskId, type: 'tool', payload: { phase: 'complete', name: 'nested', result } }])
  await stored(stack.url)
  await trim(stack.deps)

  const events = await readAll(stack.url, taskId)
  const dataOf = (type) => events.filter((event) => event.type === type).map(({ data }) => data)
  const results = range(0, 7).map(loopTexts().result)
  expect(dataOf('llm_request_start').map(({ messages }) => messages)).toEqual(range(0, 7).map((n) => promptAt(n)))
  expect(dataOf('tool_call_complete').map(({ result }) => result)).toEqual([...results, result])
  expect(dataOf('command_committed').map(({ result }) => result)).toEqual(expect.arrayContaining(results))
  expect(await inSql(taskId)).toEqual(essence(events))
  const copies = async (table, text) =>
    (await sql`select from ${sql(table)} t where session_id = ${taskId} and strpos(t::text, ${text}) > 0`).length
  expect([await copies('event_log', results[6]), await copies('text_chunks', results[6])]).toEqual([0, 1])
  expect(await copies('text_chunks', results[0])).toBe(0)

  const later = events.findLastIndex(({ type }) => type === 'llm_request_start')
  await deleteStoredSessions(stack.deps.db, { project: 'default', sessionIds: [taskId] }, events[later - 1].id)
  const [prompt, ...rest] = await inSql(taskId)
  expect(prompt.data.messages.slice(-2)).toEqual(promptAt(7).slice(-2))
  expect(rest).toEqual(essence(events.slice(later + 1)))
  expect(await count('text_chunks', taskId)).toBe(0)
})

test('random text has the smaller index, and any part of it is found', async () => {
  const texts = {
    random: `${noise('search', 12_000)} 包裹 qzx-77`,
    prose: readFileSync('docs/architecture.md', 'utf8'),
  }
  for (const [taskId, result] of Object.entries(texts))
    await send(stack.url, [{ taskId, type: 'tool', payload: { phase: 'complete', name: 'read', result } }])
  const states = async (id) =>
    (await sql`select distinct indexed from search_text where session_id = ${id}`).map(({ indexed }) => indexed)
  await expect.poll(() => Promise.all(['random', 'prose'].map(states)), { timeout: 20_000 }).toEqual([[null], [true]])
  const found = async (q) => (await stack.deps.db.execute(sessionsWithText('default', q))).map((row) => row.session_id)
  const parts = range(1, 60).map((n) => texts.random.slice(n * 190, n * 190 + 1 + (n % 30)))
  for (const q of [...parts, '包裹', 'QZX-77']) expect(await found(q), q).toContain('random')
  expect(await found(`${parts[20]}e1e`)).toEqual([])
})
