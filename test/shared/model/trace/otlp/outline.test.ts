import fc from 'fast-check'
import { expect, test } from 'vitest'
import { chat, newTraceId, span } from '../../otlp/build-spans.js'
import { foldSpans } from '../../otlp/fold-spans.js'

const trace = newTraceId()
const said = (role, content) => JSON.stringify([{ role, content }])
const agent = (name, more = {}) => ({ 'gen_ai.operation.name': 'invoke_agent', 'gen_ai.agent.name': name, ...more })
const turn = (question, answer) => ({
  'gen_ai.input.messages': said('user', question),
  'gen_ai.output.messages': said('assistant', answer),
})

/** A coordinator whose own parent is never sent, with a specialist under a tool. */
const RUN = [
  span(trace, 2, { parent: 1, from: 1, to: 10, attributes: chat(90, 10, turn('Plan a trip', 'Asking')) }),
  span(trace, 5, {
    parent: 4,
    from: 13,
    to: 20,
    attributes: chat(150, 50, { ...turn('Trains?', '9:40'), 'user.id': 'u7' }),
  }),
  span(trace, 4, { parent: 3, from: 12, to: 21, attributes: agent('specialist', { 'session.id': 'inner' }) }),
  span(trace, 3, { parent: 1, from: 11, to: 22, attributes: { 'gen_ai.tool.name': 'ask' }, status: { code: 2 } }),
  span(trace, 6, {
    parent: 1,
    from: 23,
    to: 29,
    attributes: chat(undefined, undefined, turn('Plan a trip', 'Take the 9:40')),
  }),
  span(trace, 1, {
    parent: 99,
    from: 0,
    to: 30,
    attributes: chat(240, 60, agent('coordinator', { 'session.id': 'outer' })),
  }),
]

const shape = ({ span_id, children = [] }) => [span_id, children.map(shape)]

test('any order of spans gives the same session and tree, with or without content', () => {
  const { session, tree } = foldSpans(RUN)
  expect(session).toMatchObject({
    status: 'completed',
    app: 'shop',
    agentName: 'coordinator',
    userId: 'u7',
    conversationId: 'outer',
    input: 'Plan a trip',
    resources: { totalTokens: 300, llmCalls: 3, toolCalls: 1, errors: 1, durationMs: 30 },
  })
  expect(tree.output).toBe('Take the 9:40')
  fc.assert(
    fc.property(fc.shuffledSubarray(RUN, { minLength: RUN.length }), (spans) => {
      const shuffled = foldSpans(spans)
      expect(shuffled.session).toEqual(session)
      expect(foldSpans(spans, false).session).toEqual(session)
      expect([shape(shuffled.tree), shuffled.tree.output]).toEqual([shape(tree), tree.output])
    }),
    { seed: 7, numRuns: 60 },
  )
})

test('a trace runs until its outermost span arrives, although an inner agent has ended', () => {
  const statuses = RUN.map((_, at) => foldSpans(RUN.slice(0, at + 1)).session.status)
  expect(statuses).toEqual(['running', 'running', 'running', 'running', 'running', 'completed'])
})

test('a server span ends a trace whose caller reports elsewhere', () => {
  expect(foldSpans([span(trace, 1, { parent: 99, kind: 2 })]).session.status).toBe('completed')
})

test('the root decides the status', () => {
  const root = span(trace, 99, { from: 0, to: 31, status: { code: 2, message: 'Out of budget' } })
  expect(foldSpans([root, ...RUN]).session.status).toBe('error')
})
