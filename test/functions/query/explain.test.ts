import { readFile } from 'node:fs/promises'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { eachSession } from '../../../functions/query/list/list-sessions.js'
import { getStats } from '../../../shared/protocol/routes/find.js'
import { getJobState, getTrace } from '../../../shared/protocol/routes/traces.js'
import { type Stack, startStack, until } from '../../support/index.js'

const DAY_1 = Date.UTC(2025, 9, 1, 12)
const DAY_2 = Date.UTC(2025, 9, 2, 12)

let stack: Stack

async function get(path: string) {
  const response = await fetch(stack.url + path)
  return { status: response.status, body: await response.json() }
}

async function send(taskId: string, start: number, messages: [string, object?][]) {
  const body = JSON.stringify(
    messages.map(([type, payload], index) => ({ taskId, type, payload, ts: start + index * 100 })),
  )
  const response = await fetch(`${stack.url}/api/events`, {
    method: 'POST',
    body,
    headers: { 'content-type': 'application/json' },
  })
  expect(await response.json()).toEqual({ accepted: messages.length, rejected: [] })
}

const ids = async (query: Record<string, string>) =>
  (await get(`/api/sessions?${new URLSearchParams(query)}`)).body.sessions.map((session: { id: string }) => session.id)

const model = (name: string, more: object = {}): [string, object][] => [
  ['llm', { phase: 'start', model: name }],
  ['llm', { phase: 'complete', usage: { inputTokens: 1000, outputTokens: 100 }, ...more }],
]

beforeAll(async () => {
  stack = await startStack()
  await send('a', DAY_1, [
    [
      'session',
      { status: 'running', userId: 'ann', agentId: 'weather', conversationId: 'c1', input: '北京今天天气怎么样' },
    ],
    ...model('gpt-4o', { output: `${'filler '.repeat(2284)}ÜBER the edge${' filler'.repeat(3000)}` }),
    ['tool', { phase: 'start', name: 'forecast', args: { note: 'say "50%_off"\\now', order: 987654 } }],
    ['tool', { phase: 'complete', name: 'forecast', result: '{"city":"\\u4e0a\\u6d77"}' }],
    ['session', { status: 'completed' }],
  ])
  await send('b', DAY_1 + 60_000, [
    ['session', { status: 'running', userId: 'bob', agentId: 'weather', agentName: 'Weather' }],
    ...model('gpt-4o', { pricing: { currency: 'CNY', inputPricePerToken: 0.00001, outputPricePerToken: 0 } }),
    ['tool', { phase: 'start', name: 'forecast' }],
    ['tool', { phase: 'error', name: 'forecast', error: 'Gateway Timeout' }],
    ['session', { status: 'error' }],
  ])
  await send('c', DAY_2, [
    ['session', { status: 'running', userId: 'ann', agentId: 'notes', conversationId: 'c1' }],
    ['llm', { phase: 'start', model: 'unlisted' }],
    ['llm', { phase: 'delta', token: 'stream' }],
    ['llm', { phase: 'delta', token: 'ed only' }],
    ['llm', { phase: 'complete', usage: { inputTokens: 5 } }],
  ])
  await until(async () => (await ids({})).length === 3)
})
afterAll(() => stack.stop())

describe('the list', () => {
  const cases: [Record<string, string>, string][] = [
    [{}, 'cba'],
    [{ userId: 'ann' }, 'ca'],
    [{ agentId: 'weather', userId: 'ann' }, 'a'],
    [{ conversationId: 'c1' }, 'ca'],
    [{ status: 'error' }, 'b'],
    [{ status: 'completed,stale' }, 'ca'],
    [{ model: 'gpt-4o' }, 'ba'],
    [{ model: 'gpt-4o', userId: 'bob' }, 'b'],
    [{ model: 'unlisted', tool: 'forecast' }, ''],
    [{ tool: 'forecast', from: String(DAY_1 + 1) }, 'b'],
    [{ to: '2025-10-01' }, 'ba'],
    [{ from: '2025-10-01T20:01:00+08:00' }, 'cb'],
    [{ q: '天气' }, 'a'],
    [{ q: '今天天气' }, 'a'],
    [{ q: '上海' }, 'a'],
    [{ q: 'über the EDGE' }, 'a'],
    [{ q: '"50%_off"\\' }, 'a'],
    [{ q: '8765' }, 'a'],
    [{ q: 'timeout', model: 'gpt-4o' }, 'b'],
    [{ q: 'streamed only' }, 'c'],
    [{ q: 'g%y' }, ''],
    [{ q: 'running' }, ''],
    [{ q: '\0' }, ''],
  ]

  it.each(cases)('filters by %j', async (query, expected) => expect((await ids(query)).join('')).toBe(expected))

  it('finds the same once the text is indexed', async () => {
    await until(async () => (await stack.backends.sql`select from search_text where not indexed`).length === 0)
    for (const [query, expected] of cases) expect((await ids(query)).join('')).toBe(expected)
  })

  it("gives each session as the session's own route does", async () => {
    for (const session of (await get('/api/sessions')).body.sessions)
      expect(session).toEqual((await get(`/api/sessions/${session.id}`)).body)
  })

  it('keeps a viewer to their own runs, whatever the filter says', async () => {
    const seen = async (viewer: object, filter: object) => {
      const found = []
      for await (const { id } of eachSession(stack.deps.db, { project: 'default', viewer, filter, staleAfterMs: 1 }))
        found.push(id)
      return found
    }
    expect(await seen({ userId: 'ann' }, { model: 'gpt-4o' })).toEqual(['a'])
    expect(await seen({ userId: 'ann' }, { userId: 'bob' })).toEqual([])
    expect(await seen({ sessionId: 'a' }, { q: 'timeout' })).toEqual([])
  })
})

describe('statistics', () => {
  const groups = async (query: string) => getStats.response.parse((await get(`/api/stats?${query}`)).body).groups

  it('groups sessions', async () => {
    expect(await groups('')).toMatchObject([
      {
        key: '2025-10-01',
        sessions: 2,
        totalTokens: 2200,
        cost: { USD: '0.0035', CNY: '0.01' },
        errorRate: 0.5,
        latencyMs: { p50: 500 },
      },
      { key: '2025-10-02', sessions: 1, totalTokens: 5, unpricedCalls: 1, errorRate: 0 },
    ])
    expect(await groups('groupBy=user')).toMatchObject([
      { key: 'ann', count: 2 },
      { key: 'bob', count: 1 },
    ])
    expect(await groups('groupBy=agent&q=timeout')).toMatchObject([{ key: 'weather', count: 1 }])
    expect((await get('/api/stats?groupBy=hour&limit=1')).body).toMatchObject({
      groups: [{ key: '2025-10-02T12:00:00.000Z' }],
      truncated: true,
    })
  })

  it('groups calls, also over time', async () => {
    expect(await groups('groupBy=tool')).toMatchObject([
      { key: 'forecast', toolCalls: 2, errors: 1, latencyMs: { p99: 100 } },
    ])
    expect(await groups('groupBy=model&interval=day&userId=ann')).toMatchObject([
      { key: 'gpt-4o', time: '2025-10-01T00:00:00.000Z', llmCalls: 1, cost: { USD: '0.0035' } },
      { key: 'unlisted', time: '2025-10-02T00:00:00.000Z', unpricedCalls: 1 },
    ])
  })

  it('lists the values of the filters', async () => {
    expect((await get('/api/filter-values')).body).toEqual({
      agents: [{ id: 'notes' }, { id: 'weather', name: 'Weather' }],
      users: ['ann', 'bob'],
      environments: [],
      releases: [],
      tags: [],
      models: ['gpt-4o', 'unlisted'],
      tools: ['forecast'],
    })
  })
})

it.each([
  ['/api/sessions?status=done', 'status'],
  ['/api/sessions?from=yesterday', 'from'],
  ['/api/sessions?to=2025-02-30', 'to'],
  ['/api/sessions?limit=0', 'limit'],
  ['/api/sessions?cursor=abc', 'cursor'],
  [`/api/sessions?cursor=${btoa('[1,9e15,"a"]')}`, 'cursor'],
  ['/api/stats?groupBy=week', 'groupBy'],
  ['/api/sessions/a/chain?format=xml', 'format'],
  ['/api/jobs/a/replay?step_index=-1', 'step_index'],
])('answers %s with a 400 that names the parameter', async (path, name) => {
  expect(await get(path)).toMatchObject({ status: 400, body: { error: expect.stringContaining(`"${name}"`) } })
})

it.each(['jobs/none', 'jobs/none/trace', 'jobs/none/replay', 'sessions/none/chain', 'sessions/none/costs'])(
  'has no /api/%s',
  async (path) => {
    expect((await get(`/api/${path}`)).status).toBe(404)
  },
)

it('pages through sessions that started together, each once, while more arrive', async () => {
  const together = Array.from({ length: 30 }, (_, n) => `同 ${String(n).padStart(2, '0')}`)
  const start = (id: string, time: number) =>
    send(id, time, [['session', { userId: 'many', input: 'needle' }], ...model('paged')])
  for (const id of together) await start(id, DAY_1)
  await until(async () => (await ids({ userId: 'many' })).length === 30)
  for (const filter of ['userId=many', 'model=paged', 'q=needle']) {
    const seen: string[] = []
    for (let cursor = ''; cursor !== null; ) {
      const { body } = await get(`/api/sessions?${filter}&limit=2&cursor=${cursor}`)
      if (cursor === '') await start(filter, DAY_2)
      seen.push(...body.sessions.map((session: { id: string }) => session.id))
      cursor = body.nextCursor
    }
    expect(seen.filter((id) => id.startsWith('同'))).toEqual(together.toReversed())
  }
})

it('serves a job, its trace, and its state at a step, as soon as they are accepted', async () => {
  await send('job/1', DAY_1, [
    ['job_created', { goal: 'ship' }],
    ['plan_generated', { task_graph: {} }],
    ['node_started', { node_id: 'n1' }],
    ['node_finished', { node_id: 'n1' }],
    ['node_started', { node_id: 'n2' }],
    ['job_cancelled'],
  ])
  expect((await get('/api/jobs/job%2F1')).body).toEqual({
    id: 'job/1',
    goal: 'ship',
    status: 'cancelled',
    created_at: '2025-10-01T12:00:00.000Z',
    updated_at: '2025-10-01T12:00:00.500Z',
  })
  const trace = getTrace.response.parse((await get('/api/jobs/job%2F1/trace')).body)
  expect([trace.timeline.length, trace.steps.map((step) => step.span_id)]).toEqual([6, ['root', 'plan', 'n1', 'n2']])
  const state = async (query: string) =>
    getJobState.response.parse((await get(`/api/jobs/job%2F1/replay${query}`)).body)
  expect(await state('?step_index=0')).toMatchObject({ goal: 'ship', timeline: [] })
  expect(await state('?step_index=3')).toMatchObject({
    timeline: { length: 3 },
    current_state: { completed_node_ids: [], cursor_node: 'n1' },
  })
  expect((await state('')).current_state).toEqual({ completed_node_ids: ['n1'], cursor_node: 'n2', phase: 'aborted' })
  expect((await get('/api/sessions/a/costs')).body.spans[0]).toMatchObject({ span_id: 'root', cost: { USD: '0.0035' } })
})

it('searches the content of an OTLP span, and not its settings', async () => {
  const attributes = Object.entries({
    'gen_ai.input.messages': '[{"role":"user","content":"\\u5e7f\\u5dde"}]',
    'server.address': 'gateway.test',
  })
  const span = {
    traceId: 'ab'.repeat(16),
    spanId: 'cd'.repeat(8),
    name: 'chat',
    status: { code: 2, message: 'quota spent' },
    attributes: attributes.map(([key, stringValue]) => ({ key, value: { stringValue } })),
  }
  const body = JSON.stringify({ resourceSpans: [{ scopeSpans: [{ spans: [span] }] }] })
  await fetch(`${stack.url}/v1/traces`, { method: 'POST', body, headers: { 'content-type': 'application/json' } })
  await until(async () => (await ids({ q: '广州' })).length === 1)
  expect([await ids({ q: 'quota' }), await ids({ q: 'gateway.test' })]).toEqual([[span.traceId], []])
})

it('serves a tree 10,000 deep', async () => {
  await send(
    'deep',
    DAY_1,
    Array.from({ length: 10_000 }, (_, n) => ['node_started', { node_id: `n${n}`, parent_span_id: `n${n - 1}` }]),
  )
  expect((await get('/api/jobs/deep/trace')).body.steps.at(-1)).toMatchObject({ span_id: 'n9999', depth: 10_000 })
})

it("runs the manual's queries", async () => {
  const now = Date.now()
  await send('manual', now, [
    ['session', { agentId: 'support', userId: 'eve' }],
    ...model('gpt-4o', { pricing: { inputPricePerToken: 0.001, outputPricePerToken: 0 } }),
    ['tool', { phase: 'start', name: 'refund', args: { order: 1 } }],
    ['tool', { phase: 'error', name: 'refund', error: 'closed' }],
  ])
  await until(async () => (await ids({ userId: 'eve' })).length === 1)
  const [, block = ''] = /```sql\n(.*?)```/s.exec(await readFile('docs/reference/tables.md', 'utf8')) ?? []
  const [spent, failed] = await Promise.all(block.split('\n\n').map((query) => stack.backends.sql.unsafe(query)))
  expect(spent).toContainEqual(expect.objectContaining({ user_id: 'eve', currency: 'USD', cost: '1' }))
  expect([...(failed ?? [])]).toEqual([{ tool_name: 'refund', error: 'closed', args: { order: 1 } }])
})
