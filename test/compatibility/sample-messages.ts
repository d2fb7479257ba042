const START = Date.UTC(2026, 0, 5, 9)

function session(taskId: string, steps: [type: string, payload: object][]) {
  return steps.map(([type, payload], at) => ({ taskId, id: `m${at}`, ts: START + at * 250, type, payload }))
}

const pricing = { currency: 'USD', inputPricePerToken: 0.000003, outputPricePerToken: 0.000015 }

export const STORED = [
  ...session('job/é', [
    ['job_created', { goal: 'Count the orders' }],
    ['node_started', { node_id: 'count' }],
    ['tool_called', { node_id: 'count', tool_name: 'sql', input: { query: 'select count(*) from orders' } }],
    ['tool_returned', { node_id: 'count', output: 42 }],
    ['node_finished', { node_id: 'count', payload_results: { orders: 42 } }],
    ['job_completed', {}],
  ]),
  ...session('chat', [
    ['processing_started', { messageId: 'm' }],
    ['iteration_started', { iteration: 1, maxIterations: 5 }],
    ['tool_call_started', { toolCallId: 'c', toolName: 'weather', arguments: { city: '北京' } }],
    ['tool_call_completed', { toolCallId: 'c', toolName: 'weather', success: true, duration: 250, result: 'snow' }],
    ['content_chunk', { content: 'It is snowing.', isComplete: true }],
    ['iteration_completed', { iteration: 1, maxIterations: 5, duration: 1000, toolCallCount: 1 }],
    ['completed', { messageId: 'm', totalDuration: 1500, iterations: 1, toolCalls: 1 }],
  ]),
]

/** Left in the stream, unstored. One is large enough to be in the object store. */
export const UNSTORED = session('unstored', [
  ['session', { status: 'running', userId: 'u1' }],
  ['llm', { agentId: 'a', phase: 'start', model: 'priced-by-its-sender' }],
  ['llm', { agentId: 'a', phase: 'complete', usage: { inputTokens: 1000, outputTokens: 100 }, pricing }],
  ['snapshot', { nodeIds: ['a'], context: { variables: { step: 1 }, conversation: ['x'.repeat(1_100_000)] } }],
  ['session', { status: 'completed' }],
])

const attribute = (key: string, value: object) => ({ key, value })
const span = {
  traceId: '0af7651916cd43dd8448eb211c80319c',
  spanId: 'b7ad6b7169203331',
  name: 'chat',
  startTimeUnixNano: `${START}000000`,
  endTimeUnixNano: `${START + 900}000000`,
  attributes: [
    attribute('gen_ai.operation.name', { stringValue: 'chat' }),
    attribute('gen_ai.request.model', { stringValue: 'not-in-any-price-list' }),
    attribute('gen_ai.usage.input_tokens', { intValue: '25' }),
    attribute('gen_ai.usage.output_tokens', { intValue: '7' }),
  ],
}
export const OTLP = { resourceSpans: [{ scopeSpans: [{ spans: [span] }] }] }
