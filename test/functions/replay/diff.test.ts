import { expect, test } from 'vitest'
import { diffSessions } from '../../../functions/replay/diff/diff-sessions.js'
import { sessionDiffSchema } from '../../../shared/model/diff/diff-schema.js'
import { eventTypeOf } from '../../../shared/model/events/event-type.js'
import { splitMessages } from '../../../shared/model/events/split-messages.js'
import { toEvent } from '../../../shared/model/events/to-event.js'
import { SessionFold } from '../../../shared/model/trace/session-fold.js'

function source(taskId, messages) {
  const fold = new SessionFold(taskId, undefined, { content: true })
  for (const [at, [type, payload]] of messages.entries()) {
    const message = { taskId, type, payload, eventType: eventTypeOf(type, payload) }
    const [piece] = splitMessages(JSON.stringify(message))
    fold.apply(toEvent(message, String(at).padStart(6, '0'), 1_800_000_000_000 + at * 10, piece).event)
  }
  return { fold, digests: new Map(), variablesOf: async () => undefined }
}

const diff = async (a, b) => sessionDiffSchema.parse(await diffSessions(source('one', a), source('two', b)))
const changes = ({ nodes }) =>
  nodes.map(({ nodeId, change, differences }) => [nodeId, change, ...differences].join(' '))

const PRICING = { currency: 'USD', inputPricePerToken: 0.1, outputPricePerToken: 0 }

function callbackNode(agentId, { prompt = 'hi', args = { a: 1, b: 2 }, result = 'ok', tokens = 1, callId = 'c' } = {}) {
  const output = [{ type: 'tool-call', toolCallId: callId }]
  return [
    ['agent', { agentId, status: 'start' }],
    ['llm', { agentId, phase: 'start', model: 'm', messages: [prompt] }],
    ['llm', { agentId, phase: 'complete', output, usage: { inputTokens: tokens, outputTokens: 0 }, pricing: PRICING }],
    ['tool', { agentId, name: 'look', phase: 'start', args }],
    ['tool', { agentId, name: 'look', phase: 'complete', result: 'found' }],
    ['agent', { agentId, status: 'complete', result }],
  ]
}

const jobNode = (node_id, input) => [
  ['node_started', { node_id }],
  ['tool_called', { node_id, tool_name: 'look', input }],
  ['tool_returned', { node_id, tool_name: 'look', output: 'found' }],
  ['node_finished', { node_id, payload_results: 'ok' }],
]

test('key order, call ids, tokens and cost are no divergence, and cost is subtracted exactly', async () => {
  const result = await diff(callbackNode('A'), callbackNode('A', { args: { b: 2, a: 1 }, callId: 'd', tokens: 3 }))
  expect(result).toMatchObject({ firstDivergence: null, delta: { tokens: 2, cost: { USD: '0.2' } } })
  expect(result.nodes[0].delta).toEqual({ tokens: 2, cost: { USD: '0.2' }, durationMs: 0 })
})

test('the first divergence is the earliest call that differs, in the earliest node', async () => {
  const result = await diff(
    [...callbackNode('A'), ...callbackNode('B'), ...callbackNode('C')],
    [...callbackNode('A'), ...callbackNode('B', { args: {}, result: 'no' }), ...callbackNode('C', { prompt: 'yo' })],
  )
  expect(changes(result)).toEqual(['A same', 'B changed toolCalls output', 'C changed prompts', 'root same'])
  expect(result.firstDivergence).toMatchObject({ nodeId: 'B', aspect: 'toolCalls', spanA: 'B:tool:look:10' })
})

test('a node that only one session has stands where it ran', async () => {
  const result = await diff(
    [...jobNode('A', 1), ...jobNode('C', 1), ...jobNode('gone', 1)],
    [...jobNode('A', 1), ...jobNode('new', 1), ...jobNode('C', 2)],
  )
  expect(changes(result)).toEqual([
    'A same',
    'new only_b presence',
    'C changed toolCalls',
    'gone only_a presence',
    'root same',
  ])
  expect(result.firstDivergence).toMatchObject({ nodeId: 'new', aspect: 'presence' })
})

test("nodes are paired across vocabularies, and where their ids begin with the task's", async () => {
  const withoutModel = callbackNode('A').filter(([type]) => type !== 'llm')
  expect((await diff(jobNode('A', { a: 1, b: 2 }), withoutModel)).firstDivergence).toBeNull()
  expect((await diff(jobNode('one-00', 1), jobNode('two-00', 1))).firstDivergence).toBeNull()
})

test('two chat turns differ at the tool that was given other arguments', async () => {
  const turn = (city) => [
    ['processing_started', { messageId: city }],
    ['iteration_started', { iteration: 1 }],
    ['tool_call_started', { toolCallId: city, toolName: 'weather', arguments: { city } }],
    ['tool_call_completed', { toolCallId: city, toolName: 'weather', success: true, result: 'rain' }],
    ['iteration_completed', { iteration: 1 }],
    ['completed', {}],
  ]
  expect((await diff(turn('Oslo'), turn('Oslo'))).firstDivergence).toBeNull()
  expect((await diff(turn('Oslo'), turn('Lima'))).firstDivergence).toMatchObject({
    nodeId: 'iteration-1',
    aspect: 'toolCalls',
  })
})
