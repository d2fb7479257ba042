import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { buildChain } from '../../../../functions/query/chain/build-chain.js'
import { chainReport } from '../../../../functions/query/chain/chain-report.js'
import { buildTrace } from '../../../../shared/model/trace/build-trace.js'
import { chainSchema } from '../../../../shared/model/trace/chain-schema.js'
import { sessionSchema } from '../../../../shared/model/trace/session.js'
import { treeJson } from '../../../../shared/model/trace/tree-json.js'
import { anyEvents } from './any-events.js'
import { fold, type Given, outline, shapeOf, T0, traceOf } from './given.js'

const at = (ms: number) => new Date(T0 + ms).toISOString()
const node = (id: string, parent?: string): Given => [
  'node_started',
  { node_id: id, trace_span_id: id, parent_span_id: parent },
]
const search = { node_id: 'n', tool_name: 'search' }
const toolsOf = (given: Given[]) =>
  buildChain(fold(given)).toolCalls.map((call) => [call.requestArguments, call.response])

describe('the job vocabulary', () => {
  it('names spans by convention when events carry no span fields', () => {
    const trace = traceOf([
      ['job_created', { goal: 'find' }],
      ['plan_generated', { task_graph: { nodes: [{ id: 'n' }] } }],
      ['node_started', { node_id: 'n' }],
      ['tool_called', { ...search, input: { q: 1 } }],
      ['tool_returned', { ...search, output: 'hit' }],
      ['node_finished', { node_id: 'n', payload_results: '😀'.repeat(200) }],
      ['job_completed'],
    ])
    expect(outline(trace.execution_tree)).toBe('root(plan(n(n:tool:search:4)))')
    const built = trace.execution_tree.children?.[0]?.children?.[0]
    expect(built?.payload_summary).toBe('😀'.repeat(120))
    expect(built?.children).toStrictEqual([
      {
        span_id: 'n:tool:search:4',
        parent_id: 'n',
        type: 'tool',
        ...search,
        start_time: at(30),
        end_time: at(40),
        step_index: 4,
        input: { q: 1 },
        output: 'hit',
        status: 'completed',
      },
    ])
    expect(trace.steps.map((step) => [step.type, step.duration_ms])).toEqual([
      ['job', 60],
      ['plan', 0],
      ['node', 30],
      ['tool', 10],
    ])
  })

  it('lets explicit ids win, whatever they are called', () => {
    expect(
      shapeOf([
        ['job_created', { trace_span_id: 'J' }],
        ['plan_generated', { trace_span_id: '__proto__', parent_span_id: 'J' }],
        ['node_started', { node_id: 'n', trace_span_id: 'constructor' }],
        ['tool_called', { ...search, step_index: 9 }],
        ['tool_called', { ...search, trace_span_id: 't', parent_span_id: '__proto__' }],
      ]),
    ).toBe('root(__proto__(constructor(n:tool:search:9) t))')
  })

  it('keeps apart nodes named like the root and the plan, and calls that share a step index', () => {
    const call: Given = ['tool_called', { node_id: 'root', tool_name: 't', step_index: 1 }]
    expect(
      shapeOf([
        ['plan_generated'],
        ['node_started', { node_id: 'root' }],
        call,
        call,
        ['node_started', { node_id: 'plan' }],
      ]),
    ).toBe('root(plan(root:2(root:tool:t:1 root:tool:t:1:2) plan:2))')
  })

  it('pairs parallel calls of one tool by id, and otherwise with the latest open one', () => {
    const run = (first: object, second: object): Given[] => [
      ['tool_called', { ...search, ...first, input: 1 }],
      ['tool_called', { ...search, ...second, input: 2 }],
      ['tool_returned', { ...search, ...first, output: 'x' }],
      ['tool_returned', { node_id: 'n', ...second, output: 'y' }],
    ]
    expect(toolsOf(run({ trace_span_id: 'a' }, { trace_span_id: 'b' }))).toEqual([
      [1, 'x'],
      [2, 'y'],
    ])
    expect(toolsOf(run({}, {}))).toEqual([
      [1, 'y'],
      [2, 'x'],
    ])
  })

  it('gives a retried node its first start, its last end and a row for each attempt', () => {
    const n = { node_id: 'n' }
    const trace = traceOf([
      ['node_started', n],
      ['node_finished', { ...n, error: 'no' }],
      ['node_started', n, 50],
      ['node_finished', n, 80],
    ])
    expect(trace.execution_tree.children).toMatchObject([{ start_time: at(0), end_time: at(80), status: 'completed' }])
    expect(trace.node_durations.map((row) => row.duration_ms)).toEqual([10, 30])
  })

  it('pairs the attempts of a node by their times, in any order of arrival', () => {
    const n = { node_id: 'n' }
    const events: Given[] = [
      ['node_started', n, 0],
      ['node_finished', { ...n, error: 'no' }, 10],
      ['node_started', n, 50],
      ['node_finished', n, 80],
    ]
    fc.assert(
      fc.property(fc.shuffledSubarray(events, { minLength: 4 }), (given) => {
        const trace = traceOf(given)
        expect(trace.execution_tree.children).toMatchObject([
          { start_time: at(0), end_time: at(80), status: 'completed' },
        ])
        expect(trace.node_durations.map((row) => row.duration_ms)).toEqual([10, 30])
      }),
      { seed: 1, numRuns: 200 },
    )
  })

  it('hangs orphans and cycles under the root, until the parent arrives', () => {
    expect(traceOf([node('a', 'late')]).execution_tree.children).toMatchObject([
      { parent_id: 'root', missing_parent_id: 'late' },
    ])
    expect(shapeOf([node('a', 'late'), node('late')])).toBe('root(late(a))')
    expect(shapeOf([node('a', 'b'), node('b', 'c'), node('d', 'b'), node('c', 'a'), node('e', 'e')])).toBe(
      'root(a b(d) c e)',
    )
  })

  it('makes one span of a command and the call that it wraps, or that wraps it', () => {
    const command = { node_id: 'n', command_id: 'c1' }
    const emitted: Given = ['command_emitted', { ...command, kind: 'tool', input: 'in' }]
    const committed: Given = ['command_committed', { ...command, result: 'out' }]
    const called: Given = ['tool_called', { ...search, step_index: 7 }]
    const returned: Given = ['tool_returned', search]
    for (const order of [
      [emitted, called, returned, committed],
      [called, emitted, committed, returned],
      [emitted, called, committed, returned],
    ]) {
      expect(shapeOf([node('n'), ...order])).toBe('root(n(n:tool:search:7))')
      expect(toolsOf(order)).toEqual([['in', 'out']])
    }
    expect(shapeOf([node('n'), emitted, committed])).toBe('root(n(n:tool:c1:2))')
  })
})

describe('the callback vocabulary', () => {
  const call = { agentId: 'writer', name: 'save', callId: 'call_0' }

  it('pairs an end that arrives before its start', () => {
    const given: Given[] = [
      ['tool_call_complete', { ...call, result: 'ok' }, 90],
      ['agent_complete', { agentId: 'writer' }, 100],
      ['agent_start', { agentId: 'writer' }, 0],
      ['tool_call_start', { ...call, args: 1 }, 40],
    ]
    expect(traceOf(given).steps.slice(1)).toMatchObject([
      { span_id: 'writer', duration_ms: 100 },
      { span_id: 'writer:tool:save:4', duration_ms: 50 },
    ])
    expect(traceOf(given).node_durations).toHaveLength(1)
  })

  it('tells apart calls that reuse an id, in turn or in two nodes', () => {
    const other = { ...call, agentId: 'reader' }
    expect(
      toolsOf([
        ['tool_call_start', { ...call, args: 1 }],
        ['tool_call_start', { ...other, args: 2 }],
        ['tool_call_complete', { ...call, result: 'one' }],
        ['tool_call_start', { ...call, args: 3 }],
        ['tool_call_complete', { ...other, result: 'two' }],
        ['tool_call_complete', { ...call, result: 'three' }],
      ]),
    ).toEqual([
      [1, 'one'],
      [2, 'two'],
      [3, 'three'],
    ])
  })

  it('puts calls under the node of their agent or the call that made them, and joins streamed text', () => {
    const llm = { agentId: 'writer', callId: 'm', parentCallId: 'call_0' }
    const tree = traceOf([
      ['session_status', { status: 'running', allowedTools: ['read'] }],
      ['workflow_plan_complete', { agentTree: {} }],
      ['agent_start', { agentId: 'writer', nodeId: 'n1' }],
      ['tool_call_start', call],
      ['llm_request_start', llm],
      ['llm_delta', { ...llm, token: 'hm', kind: 'thinking' }],
      ['llm_delta', { ...llm, token: 'He' }],
      ['llm_delta', { agentId: 'writer', token: 'llo' }],
    ]).execution_tree
    expect(outline(tree)).toBe('root(plan(n1(n1:tool:save:4(n1:llm:5))))')
    expect(tree.children?.[0]?.children?.[0]?.children).toMatchObject([
      { unauthorized: true, children: [{ output: 'Hello', reasoning: 'hm' }] },
    ])
  })
})

it('makes a node of each iteration of a chat turn', () => {
  const tool = { toolCallId: 't', toolName: 'ls' }
  const given: Given[] = [
    ['processing_started'],
    ['iteration_started', { iteration: 1 }],
    ['tool_call_started', tool],
    ['tool_error', { ...tool, error: 'denied' }],
    ['tool_call_completed', { ...tool, success: false }],
    ['iteration_completed', { iteration: 1 }],
    ['iteration_started', { iteration: 2 }],
    ['content_chunk', { content: 'Sorry' }],
    ['iteration_completed', { iteration: 2 }],
    ['completed'],
  ]
  expect(shapeOf(given)).toBe('root(iteration-1(iteration-1:tool:ls:3) iteration-2)')
  expect(buildChain(fold(given))).toMatchObject({
    session: { agentResponse: 'Sorry' },
    errors: [{ errorMessage: 'denied' }],
    outcome: 'partial',
  })
})

it.each(['forwards', 'backwards'])('builds and writes a chain 10,000 deep that arrives %s', (direction) => {
  const chain = Array.from({ length: 10_000 }, (_, depth) => node(`s${depth}`, depth ? `s${depth - 1}` : undefined))
  const trace = traceOf(direction === 'forwards' ? chain : chain.reverse())
  let deepest = JSON.parse([...treeJson(trace.execution_tree)].join(''))
  while (deepest.children) deepest = deepest.children[0]
  expect(deepest).toMatchObject({ span_id: 's9999', parent_id: 's9998' })
  expect(trace.steps.at(-1)?.depth).toBe(10_000)
})

it('gives any events at all a tree that holds every span once and adds up to the session', () => {
  fc.assert(
    fc.property(anyEvents, (given) => {
      const folded = fold(given)
      const session = sessionSchema.parse(folded.session(0))
      const { execution_tree: tree, steps } = buildTrace(folded)
      const spans = folded.state.spans.index.all
      expect(new Set(steps.map((step) => step.span_id)).size).toBe(spans.length)
      expect(steps).toHaveLength(spans.length)
      expect([...treeJson(tree)].join('')).toBe(JSON.stringify(tree))
      expect([tree.usage?.totalTokens ?? 0, tree.cost ?? {}]).toEqual([
        session.resources.totalTokens,
        session.resources.cost,
      ])
      if (folded.isFinal) expect(spans.slice(1).filter((span) => span.status === 'running')).toEqual([])
      expect(fold(given, undefined, false).session(0)).toEqual(session)
      expect(chainReport(chainSchema.parse(buildChain(folded)))).not.toMatch(/undefined|\[object/)
    }),
    { seed: 3, numRuns: 300 },
  )
}, 120_000)
