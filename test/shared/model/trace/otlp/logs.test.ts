import { expect, test } from 'vitest'
import { chat, logRecord, logsRequest, otlpRequest } from '../../otlp/build-spans.js'
import { foldRequests, messagesOf } from '../../otlp/fold-spans.js'
import { json, runOfRequests, step, trace } from './every-way.js'

const SPANS = otlpRequest([
  step(1, undefined, 'run', {}),
  step(2, 1, 'chat', chat(9, 1)),
  step(3, 1, 'chat', chat(9, 1)),
])
const said = (n, role, body, more?) => logRecord(trace, n, `gen_ai.${role}.message`, body, more)
const choice = (n, message) => logRecord(trace, n, 'gen_ai.choice', { index: 0, message }, { at: n + 1 })
const CALLS = [{ id: 'c1', function: { name: 'timetable', arguments: '{}' } }]

test('records join their span, whichever arrives first', () => {
  const prompt = (n) => [said(n, 'system', { content: 'Be brief.' }), said(n, 'user', { content: 'Late?' })]
  const later = [said(3, 'assistant', { tool_calls: CALLS }), said(3, 'tool', { id: 'c1', content: '10' })]
  const logs = logsRequest([
    ...prompt(2),
    choice(2, { tool_calls: CALLS }),
    ...prompt(3),
    ...later.map((record) => ({ ...record, observedTimeUnixNano: record.timeUnixNano })),
    choice(3, { content: 'Yes.' }),
  ])
  const run = runOfRequests([SPANS, logs])
  expect(run).toMatchObject({ status: 'completed', input: 'Late?', output: 'Yes.', resources: { llmCalls: 2 } })
  expect(run.calls[1].input.map(({ role }) => role)).toEqual(['system', 'user', 'assistant', 'tool'])
  expect(run.calls[0].output[0].content).toEqual([{ type: 'tool_call', id: 'c1', name: 'timetable', arguments: {} }])
})

test('a message that a prompt has twice is kept twice, also when the request is repeated', () => {
  const logs = logsRequest(['user', 'assistant', 'user'].map((role) => said(2, role, { content: 'Yes' })))
  const { input } = foldRequests([logs, SPANS, logs]).state.spans.index.all[2].content
  expect(input.map(({ role }) => role)).toEqual(['user', 'assistant', 'user'])
})

test('a details record has a whole call, and one with no time does not stretch the session', () => {
  const attributes = {
    'event.name': 'gen_ai.client.inference.operation.details',
    'gen_ai.input.messages': json([{ role: 'user', parts: [{ type: 'text', content: 'Late?' }] }]),
    'gen_ai.output.messages': [{ role: 'assistant', parts: [{ type: 'text', content: 'Yes.' }] }],
  }
  const record = { ...logRecord(trace, 2, undefined, undefined, { attributes }), timeUnixNano: undefined }
  const run = runOfRequests([SPANS, logsRequest([record])])
  expect(run).toMatchObject({ input: 'Late?', output: 'Yes.', resources: { durationMs: 99 } })
})

test('records with no message or no span are dropped, and credentials are hidden', () => {
  const key = `sk-ant-api03-${'Zq7x'.repeat(12)}`
  const records = [
    logRecord(trace, 2, undefined, 'Server started'),
    said(2, 'user', {}),
    choice(2, {}),
    { ...said(2, 'user', 'Lost'), spanId: undefined },
    said(2, 'user', `Use ${key}`),
  ]
  expect(messagesOf(logsRequest(records)).map(({ payload }) => payload.message)).toEqual([
    { content: 'Use [REDACTED]' },
  ])
})
