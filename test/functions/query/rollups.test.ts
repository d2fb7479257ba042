import fc from 'fast-check'
import { Registry } from 'prom-client'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { rebuild } from '../../../functions/persist/derive/rebuild.js'
import { createRetention } from '../../../functions/retention/index.js'
import { createClient } from '../../../shared/client/index.js'
import { rollUpChanges } from '../../../shared/server/stats/keep-rollups.js'
import { type Instance, type Stack, startInstance, startStack, until } from '../../support/index.js'

const MINUTE = 60_000
const HOUR = 60 * MINUTE
const ZONES = [
  'UTC',
  'America/New_York',
  'America/Havana',
  'America/St_Johns',
  'Asia/Kathmandu',
  'Asia/Kolkata',
  'Australia/Lord_Howe',
  'Pacific/Chatham',
  'Pacific/Kiritimati',
]
/** Clocks go back in New York and Havana; in Lord Howe and Chatham; forward in Lord Howe. Then midnight in Kathmandu. */
const MOMENTS = ['2025-11-02T05:30Z', '2025-04-05T14:30Z', '2025-10-04T15:30Z', '2025-11-02T18:15Z'].map(Date.parse)
const CROWDED = MOMENTS[3] - 1000

const near = (ms: number) =>
  fc.tuple(fc.constantFrom(...MOMENTS), fc.noBias(fc.integer({ min: -ms, max: ms }))).map(([at, by]) => at + by)
const time = fc.oneof(near(30 * HOUR), near(2 * HOUR), near(2000))
const labels = fc.record({
  agentId: fc.constantFrom('support', 'Zed', '😀', '～', undefined),
  environment: fc.constantFrom('production', 'production', 'tracewire.scorer', undefined),
  release: fc.constantFrom('1', undefined),
})
const call = fc.record({
  type: fc.constantFrom('llm', 'tool'),
  name: fc.constantFrom('gpt-4o', 'unlisted', 'text-embedding-3-large', undefined),
  after: fc.oneof(fc.nat(2000), fc.noBias(fc.nat(HOUR)), fc.noBias(fc.nat(30 * HOUR))),
  ms: fc.oneof(fc.nat(5), fc.noBias(fc.nat(90_000))),
  tokens: fc.nat(100_000),
  currency: fc.constantFrom('CNY', undefined, undefined),
  end: fc.constantFrom('complete', 'complete', 'error', undefined),
})
const run = fc.record({
  start: time,
  labels,
  calls: fc.array(call, { maxLength: 5 }),
  status: fc.constantFrom('completed', 'completed', 'error', 'aborted', undefined),
})
const bound = fc.option(
  fc.oneof(
    time.map((at) => new Date(at).toISOString()),
    time.map((at) => new Date(at).toISOString().slice(0, 10)),
    time.map((at) => new Date(at - (at % (15 * MINUTE))).toISOString()),
  ),
  { nil: undefined, freq: 2 },
)
const question = fc
  .record({
    groupBy: fc.constantFrom('day', 'hour', 'model', 'model', 'agent', 'tool'),
    interval: fc.constantFrom('day', 'hour', undefined),
    timeZone: fc.constantFrom(...ZONES),
    limit: fc.constantFrom(2, 1000, 1000),
    from: bound,
    to: bound,
    filter: fc.oneof(fc.constant({}), labels),
    only: fc.constantFrom('gpt-4o', undefined, undefined),
  })
  .map(({ filter, only, ...rest }) => ({ ...rest, ...filter, [rest.groupBy === 'tool' ? 'tool' : 'model']: only }))

let stack: Stack
let second: Instance
let client: ReturnType<typeof createClient>
let seed = 21
let eventIds = 0
const some = (arbitrary, numRuns: number) => fc.sample(arbitrary, { seed: seed++, numRuns, unbiased: true })

function messagesOf(taskId: string, { start, labels, calls, status }) {
  const messages = [{ type: 'session', ts: start, payload: { status: 'running', ...labels } }]
  for (const { type, name, after, ms, tokens, currency, end } of calls) {
    const about = { callId: `call-${eventIds++}`, ...(type === 'llm' ? { model: name } : { name: name ?? 'search' }) }
    const usage = { inputTokens: tokens, outputTokens: ms, cacheReadTokens: tokens >> 2 }
    const pricing = currency && { currency, inputPricePerToken: 0.0000013, outputPricePerToken: 0.00007 }
    messages.push({ type, ts: start + after, payload: { ...about, phase: 'start' } })
    if (end) messages.push({ type, ts: start + after + ms, payload: { ...about, phase: end, usage, pricing } })
  }
  if (status) messages.push({ type: 'session', ts: messages.at(-1).ts, payload: { status } })
  return messages.map((message) => ({
    taskId,
    id: `event-${eventIds++}`,
    ...message,
    ts: new Date(message.ts).toISOString(),
  }))
}

/** Sends through both instances, and waits for the derived tables. */
async function send(messages) {
  for (let at = 0; at < messages.length; at += 500) {
    await createClient({ url: at % 1000 ? second.url : stack.url }).postEvents(messages.slice(at, at + 500))
  }
  const { stream } = stack.deps
  await until(async () => (await stream.progress((await stream.state()).epoch)).lag === 0)
  await until(async () => (await stack.backends.sql`select from session_logs where dirty`).length === 0)
}

const rollUpAll = () =>
  until(async () => {
    await Promise.all([rollUpChanges(stack.deps.db), rollUpChanges(second.deps.db)])
    return (await stack.backends.sql`select from stats_changes limit 1`).length === 0
  })

/** Every session passes `minDurationMs: 0`, and no rollup serves it. */
async function expectSameAsRows(asked) {
  const [answer, fromRows] = await Promise.all([
    client.getStats(asked),
    client.getStats({ ...asked, minDurationMs: 0 }),
  ])
  const exactPart = ({ groups, truncated }) => ({
    truncated,
    groups: groups.map((group) => ({ ...group, latencyMs: group.count > 200 ? !group.latencyMs : group.latencyMs })),
  })
  const what = JSON.stringify(asked)
  expect(exactPart(answer), what).toEqual(exactPart(fromRows))
  for (const [place, { latencyMs = {} }] of fromRows.groups.entries()) {
    for (const [name, ms] of Object.entries(latencyMs))
      expect(Math.abs(answer.groups[place].latencyMs[name] - ms), what).toBeLessThanOrEqual(ms / 100)
  }
}

async function ask(questions: number) {
  for (const asked of some(question, questions)) await expectSameAsRows(asked)
}

const sent = [
  ...some(run, 700),
  // More in one second than a rollup is made from, so that every width is used.
  ...some(run, 1050).map((each, n) => ({ ...each, start: CROWDED + (n % 1000), calls: each.calls.slice(0, 1) })),
].map((each, n) => ({ ...each, id: `run-${n}`, messages: messagesOf(`run-${n}`, each) }))
const someRuns = (count: number) => [...new Set(some(fc.constantFrom(...sent.slice(0, 800)), count))]

beforeAll(async () => {
  stack = await startStack()
  second = await startInstance(stack)
  client = createClient({ url: stack.url })
  await send(sent.flatMap(({ messages }) => messages))
}, 120_000)
afterAll(async () => {
  await second.stop()
  await stack.stop()
})

it('rolls up in the background, and then reads no row of a whole day', async () => {
  const { sql } = stack.backends
  await until(async () => (await sql`select from stats_changes limit 1`).length === 0)
  const widths = await sql`select distinct width from stats_rollups order by width`
  expect(widths.map(({ width }) => width)).toEqual([1, 6, 60, 900, 3600, 14_400, 86_400])
  await ask(60)

  // No trigger sees this edit, so only an answer from the rows does.
  const asked = { groupBy: 'model', interval: 'day' } as const
  const before = await client.getStats(asked)
  await sql`update model_calls set input_tokens = input_tokens + 1`
  expect(await client.getStats(asked)).toEqual(before)
  expect(await client.getStats({ ...asked, minDurationMs: 0 })).not.toEqual(before)
  await sql`update model_calls set input_tokens = input_tokens - 1`
})

const changes = {
  late: () => send(some(run, 30).flatMap((each) => messagesOf(`late-${eventIds}`, each))),
  // These add calls, give other labels, and move the start either way.
  'extended and relabelled': () => send(someRuns(30).flatMap(({ id }) => messagesOf(id, some(run, 1)[0]))),
  repeated: () => send(someRuns(30).flatMap(({ messages }) => messages)),
  "experiments'": () => send(some(run, 10).flatMap((each, n) => messagesOf(`replay-experiment_a_${n}`, each))),
  async deleted() {
    for (const { id } of someRuns(15)) await client.deleteSession(id)
  },
  async expired() {
    const { sql } = stack.backends
    const old = await sql`update session_logs set stored_at = now() - interval '3 days' where session_id in (
      select session_id from sessions where started_at < ${new Date(MOMENTS[1] - 8 * HOUR)}) returning session_id`
    const settings = { ...stack.deps.settings, retentionDays: '2' }
    await createRetention({ ...stack.deps, settings, metrics: new Registry() }).runOnce()
    expect(old.length).toBeGreaterThan(0)
    expect(await sql`select from sessions where session_id in ${sql(old.map((row) => row.session_id))}`).toHaveLength(0)
  },
  async rebuilt() {
    await stack.backends.sql`update sessions set cost = '{"EUR":"0.1"}', agent_id = 'edited' where llm_calls = 2`
    await rollUpAll()
    await rebuild(stack.deps.db, stack.deps.prices)
  },
}

it.each(Object.keys(changes))(
  'answers as the rows do after %s runs: at once, part way, and rolled up',
  async (name) => {
    await changes[name]()
    await ask(8)
    // Out of time from the start, so that it leaves rollups unfinished.
    let last = await rollUpChanges(stack.deps.db, () => true)
    for (let pass = 0; pass < 8; pass++) last = await rollUpChanges(stack.deps.db, () => true, last)
    await ask(8)
    await rollUpAll()
    await ask(8)
  },
)

it('gets through a day in passes that are all out of time', async () => {
  const { sql } = stack.backends
  await sql`update sessions set total_tokens = total_tokens + 1`
  await until(async () => {
    for (let pass = 0; pass < 20; pass++) await rollUpChanges(stack.deps.db, () => true)
    return (await sql`select from stats_changes limit 1`).length === 0
  })
  expect(await sql`select from stats_rollups where run_cells is null`).toHaveLength(0)
  await ask(8)
})

it('counts days in a zone whose offset was no number of quarter hours', async () => {
  // Liberia was 44 minutes and 30 seconds behind UTC.
  const start = Date.parse('1971-06-01T00:30:00Z')
  const calls = [14, 14.75].map((minutes) => ({ type: 'tool', after: minutes * MINUTE, ms: 1, end: 'complete' }))
  await send([...messagesOf('early', { start: start - 5 * HOUR, calls: [] }), ...messagesOf('old', { start, calls })])
  await rollUpAll()
  const asked = { groupBy: 'tool', interval: 'day', timeZone: 'Africa/Monrovia' } as const
  expect((await client.getStats(asked)).groups.slice(0, 2)).toMatchObject([{ count: 1 }, { count: 1 }])
  await expectSameAsRows(asked)
})

it('stores no rollup of thousands of names, and still counts them', async () => {
  const calls = Array.from({ length: 2100 }, (_, n) => ({ type: 'tool', name: `tool-${n}`, after: n, ms: n }))
  await send(messagesOf('many', { start: MOMENTS[0], calls }))
  await rollUpAll()
  expect((await stack.backends.sql`select from stats_rollups where tool_cells is null`).length).toBeGreaterThan(0)
  await expectSameAsRows({ groupBy: 'tool' })
})

it('gives the same score statistics of many sessions as of a few', async () => {
  const { sql } = stack.backends
  await sql`insert into sessions select (jsonb_populate_record(s, jsonb_build_object('session_id', 'copy-' || n))).*
    from sessions s, generate_series(1, 5000) as n where session_id = 'early'`
  await sql`insert into scores (project, session_id, id, name, value, label, source)
    select project, session_id, n, 'score-' || n % 2, nullif(llm_calls * n % 4, 3), nullif(status, 'error'), 'api'
    from sessions, generate_series(1, 3) as n where started_at > '2025-01-01'`
  const { scores } = await client.getScoreStats({ timeZone: 'Asia/Kathmandu' })
  expect(scores).toEqual((await client.getScoreStats({ timeZone: 'Asia/Kathmandu', from: '2025-01-01' })).scores)
  expect(scores).toMatchObject([
    ...(await sql`select name, count(*)::int, avg(value) as mean from scores join sessions using (project, session_id)
      where summary ->> 'environment' is distinct from 'tracewire.scorer' and session_id not like 'replay-%'
      group by name order by 2 desc`),
  ])
})

it('forgets the sessions of a table that was truncated', async () => {
  await stack.backends.sql`truncate sessions`
  expect((await client.getStats({})).groups).toEqual([])
  await rollUpAll()
  expect(await stack.backends.sql`select from stats_rollups`).toHaveLength(0)
})
