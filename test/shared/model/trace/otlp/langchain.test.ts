import { describe, expect, test } from 'vitest'
import { chat, otlpRequest } from '../../otlp/build-spans.js'
import { foldRequests } from '../../otlp/fold-spans.js'
import { json, runOf, runOfRequests, step } from './every-way.js'

const serialised = (name, kwargs) => ({ lc: 1, type: 'constructor', id: ['langchain_core', 'messages', name], kwargs })
const CALL = { type: 'tool_call', id: 'c1', name: 'timetable', args: { pier: 'North' } }
const ASKED = serialised('HumanMessage', { content: 'Is the ferry late?' })
const ASKING = serialised('AIMessage', {
  id: 'msg_1',
  content: [{ type: 'tool_use', id: 'c1', name: 'timetable', input: CALL.args }],
  tool_calls: [CALL],
  usage_metadata: { input_tokens: 1000, output_tokens: 50, input_token_details: { cache_creation: 100 } },
})
const FOUND = serialised('ToolMessage', { content: '{"delay":10}', tool_call_id: 'c1' })
const ANSWERED = serialised('AIMessage', { content: 'By ten minutes.' })

const traced = (kind, node, input, output?) => ({
  'openinference.span.kind': kind,
  'input.value': typeof input === 'string' ? input : json(input),
  'output.value': json(output),
  metadata: json({ lc_agent_name: 'ferry', langgraph_node: node }),
})
const graph = (...said) =>
  step(1, undefined, 'ferry', traced('CHAIN', undefined, { messages: [ASKED] }, { messages: said }))
const MODEL = { ...traced('LLM', 'model', { messages: [[ASKED]] }, { generations: [[{ message: ASKING }]] }) }
const THINKING = [
  step(2, 1, '__start__', traced('CHAIN', '__start__', {})),
  step(
    3,
    1,
    'model',
    traced('CHAIN', 'model', {}, { output: [{ lg_name: 'Command', update: { messages: [ASKING] } }] }),
    { to: 9 },
  ),
  step(
    4,
    3,
    'ChatAnthropic',
    { ...MODEL, 'llm.model_name': 'claude-sonnet-4-5', 'llm.token_count.prompt': 1000 },
    { to: 8 },
  ),
]
const acting = (n, input, more = {}) => [
  step(n, 1, 'tools', traced('CHAIN', 'tools', input), { to: n + 3, ...more }),
  step(n + 1, n, 'timetable', traced('TOOL', 'tools', 'North', { output: FOUND }), more),
]

test.each([
  ['one call', { lg_tool_call: CALL }],
  ['the state', { messages: [ASKED, ASKING] }],
])('a graph whose tool node is given %s', (_, input) => {
  const run = runOf([graph(ASKED, ASKING, FOUND, ANSWERED), ...THINKING, ...acting(10, input)])
  expect(run).toMatchObject({ agentName: 'ferry', input: 'Is the ferry late?', output: 'By ten minutes.' })
  expect(run.nodes).toEqual(['model', 'tools'])
  expect(run.tools).toEqual([{ name: 'timetable', arguments: CALL.args, result: { delay: 10 } }])
  const call = { type: 'tool_call', id: 'c1', name: 'timetable', arguments: CALL.args }
  expect(run.calls[0].output).toEqual([{ role: 'assistant', content: [call] }])
  expect(run.resources).toMatchObject({ inputTokens: 1000, cacheWriteTokens: 100 })
})

test('a graph is running while only its nodes have arrived', () => {
  expect(runOf(THINKING).status).toBe('running')
})

describe('an interrupt', () => {
  const threw = (message) => acting(10, { lg_tool_call: CALL }, { status: { code: 2, message } })

  test.each(['[]\n\nGraphInterrupt: []\n    at interrupt', "GraphInterrupt((Interrupt(value='ok?'),))"])(
    'is a pause: %j',
    (message) => {
      const run = runOf([graph(ASKED, ASKING), ...THINKING, ...threw(message)])
      expect(run).toMatchObject({ status: 'paused', resources: { errors: 0, toolCalls: 0 } })
    },
  )

  test('is over once a later node of the trace has run', () => {
    const run = runOf([graph(ANSWERED), ...THINKING, ...threw('GraphInterrupt: []'), ...acting(20, {})])
    expect(run).toMatchObject({ status: 'completed', resources: { errors: 0, toolCalls: 1 } })
  })

  test('is not an error that only mentions one', () => {
    const run = runOf([graph(), ...threw('Cannot import GraphInterrupt: no such name')])
    expect(run).toMatchObject({ status: 'completed', resources: { errors: 1, toolCalls: 1 } })
  })
})

describe('a call that two instrumentations report', () => {
  const client = (parent, id, more = {}) =>
    step(9, parent, 'messages.create', chat(1000, 50, { 'gen_ai.response.id': id }), { from: 5, to: 7, ...more })
  const counted = ({ resources }) => [resources.llmCalls, resources.inputTokens]
  const fromOtherScope = (span) => ({ resourceSpans: [{ scopeSpans: [{ scope: { name: 'client' }, spans: [span] }] }] })

  test.each([
    ['beside it', [client(1, 'msg_1')]],
    ['directly below it', [client(4, 'msg_1')]],
    ['further below it', [step(8, 4, 'retry', {}), client(8, 'msg_1')]],
  ])('counts once with its twin %s', (_, spans) => {
    expect(counted(runOf([graph(), ...THINKING, ...spans]))).toEqual([1, 1000])
  })

  test('counts once without an id, if one encloses the other', () => {
    const requests = [otlpRequest([graph(), ...THINKING]), fromOtherScope(client(1, undefined))]
    expect(counted(runOfRequests(requests))).toEqual([1, 1000])
  })

  test('counts once without an id, also where the scope is stored with an earlier span only', () => {
    const request = otlpRequest([graph(), ...THINKING], { 'process.command_args': 'x'.repeat(600) })
    const fold = foldRequests([request, fromOtherScope(client(1, undefined))])
    expect(counted(fold.session())).toEqual([1, 1000])
  })

  test.each([
    ['has another id', client(1, 'msg_2')],
    ['comes later, from a cache', client(1, 'msg_1', { from: 20, to: 21 })],
    ['has the same counts, from the same instrumentation', client(1, undefined)],
  ])('is not one that %s', (_, span) => {
    expect(counted(runOf([graph(), ...THINKING, span]))).toEqual([2, 2000])
  })
})
