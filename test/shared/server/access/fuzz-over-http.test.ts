import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { metric, post, request, sessionUrl, stored } from '../../../e2e/pipeline/talk.js'
import { startStack, until } from '../../../support/index.js'
import { newTraceId, postOtlp, toProtobuf } from '../../model/otlp/build-spans.js'
import {
  anything,
  damagedJson,
  damagedProtobuf,
  oddAttributes,
  RUNS,
  validRequest,
} from '../../model/otlp/fuzzed-requests.js'

const runs = { ...RUNS, numRuns: Math.ceil(RUNS.numRuns / 6) }
let stack
let sql
beforeAll(async () => {
  stack = await startStack({ only: ['ingest', 'persist', 'query', 'replay'] })
  sql = stack.backends.sql
})
afterAll(() => stack.stop())

/** Waits for storing, and gives the sessions that are new since the last call, each read through every view. */
const seen = new Set()
async function readNewSessions() {
  await stored(stack.url)
  await until(async () => (await sql`select 1 from session_logs where dirty`).length === 0, 'the derived tables')
  expect((await request(`${stack.url}/api/dead-letters`)).body.deadLetters).toEqual([])
  const rows = await sql`select session_id as id, count(*)::int as events from events group by 1`
  const fresh = rows.filter(({ id }) => !seen.has(id))
  for (const { id } of fresh) {
    seen.add(id)
    const views = ['', '/events', '/chain', '/snapshots', '/export?format=csv', '/export?format=otlp']
    const urls = [
      ...views.map((view) => sessionUrl(stack.url, id) + view),
      `${stack.url}/api/jobs/${encodeURIComponent(id)}/trace`,
    ]
    const statuses = await Promise.all(
      urls.map(async (url) => {
        const response = await fetch(url)
        await response.arrayBuffer()
        return response.status
      }),
    )
    expect(statuses, id).toEqual(urls.map(() => 200))
  }
  for (const list of ['sessions', 'stats?groupBy=model'])
    expect((await request(`${stack.url}/api/${list}`)).status).toBe(200)
  return fresh.reduce((sum, { events }) => sum + events, 0)
}

it('messages in any form get no 500, and each one that is accepted is stored', async () => {
  const types =
    `session workflow agent llm tool prompt snapshot phase billing routing error job_created plan_generated node_started
    node_finished command_emitted command_committed tool_called tool_call_started completed otlp_span`.split(/\s+/)
  const fields =
    `agentId name usage context agentTree node_id nodeIds callId pricing userId model provider metadata input
    task_graph command_id kind durationMs duration toolCallId parent_span_id trace_span_id step_index error`.split(
      /\s+/,
    )
  const value = fc.oneof(
    anything,
    fc.string16bits(),
    fc.double(),
    fc.record({ inputTokens: fc.double(), outputTokens: anything }),
  )
  const step = fc.constantFrom('start', 'complete', 'error')
  const message = fc.record({
    taskId: fc.oneof(
      fc.constantFrom('a', 'b', 'c'),
      fc.string16bits({ maxLength: 2 }).map((text) => `task ${text}`),
    ),
    type: fc.constantFrom(...types),
    payload: fc
      .tuple(step, fc.dictionary(fc.constantFrom(...fields), value))
      .map(([phase, rest]) => ({ phase, status: phase, ...rest })),
    ts: fc.option(fc.oneof(fc.maxSafeNat(), fc.double({ min: 0 }))),
  })
  const write = fc.constantFrom(
    (messages) => JSON.stringify(messages),
    (messages) => messages.map((each) => JSON.stringify(each)).join('\n'),
    (messages) => messages.map((each) => JSON.stringify(each, null, 2)).join('\r\n\r\n'),
  )
  const encode = fc.constantFrom(
    (text) => Buffer.from(text),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  )
  const damage = fc.array(fc.tuple(fc.nat(), fc.constantFrom(...Buffer.from('"\\{}[],e9\n\0'), 0xff)), { maxLength: 2 })

  let accepted = 0
  const send = async (messages, toText, toBytes, edits, gzip) => {
    const bytes = toBytes(toText(messages))
    for (const [at, byte] of edits) bytes[at % bytes.length] = byte
    const { status, body } = await (gzip
      ? post(stack.url, gzipSync(bytes), { 'Content-Encoding': 'gzip' })
      : post(stack.url, bytes))
    expect([202, 400]).toContain(status)
    accepted += body.accepted ?? 0
  }
  await fc.assert(
    fc.asyncProperty(fc.array(message, { minLength: 1 }), write, encode, damage, fc.boolean(), send),
    runs,
  )
  expect(accepted).toBeGreaterThan(runs.numRuns)
  expect(await readNewSessions()).toBe(accepted)
})

it.each([
  ['damaged protobuf', (trace) => damagedProtobuf(validRequest(trace))],
  ['damaged JSON', (trace) => damagedJson(validRequest(trace))],
  ['odd attributes in JSON', oddAttributes],
  ['odd attributes in protobuf', (trace) => oddAttributes(trace).map(toProtobuf)],
])('OTLP with %s gets no 5xx, and each span that is accepted is stored', async (_, bodies) => {
  const acceptedSpans = () => metric(stack.url, 'tracewire_ingested_spans_total{outcome="accepted"}')
  const before = (await acceptedSpans()) || 0
  // A trace for each request, since a span that is sent again is stored once.
  const anyTrace = fc.constant(null).chain(() => bodies(newTraceId()))
  const send = async (body, gzip) => {
    const response = await postOtlp(stack.url, body, { gzip })
    expect([200, 400], await response.text()).toContain(response.status)
  }
  await fc.assert(fc.asyncProperty(anyTrace, fc.boolean(), send), runs)
  const accepted = (await acceptedSpans()) - before
  expect(accepted).toBeGreaterThan(0)
  expect(await readNewSessions()).toBe(accepted)
})
