import fc from 'fast-check'
import type { Given } from './given.js'

const TYPES = `session_status workflow_plan_start workflow_plan_complete workflow_execute_start agent_start
  agent_complete agent_error prompt_build llm_request_start llm_delta llm_request_complete llm_request_error
  tool_call_start tool_call_complete tool_call_error snapshot_taken phase routing billing environment error job_created
  plan_generated node_started node_finished command_emitted command_committed tool_called tool_returned
  reasoning_emitted job_completed job_failed job_cancelled processing_started iteration_started iteration_completed
  tool_call_started tool_call_completed tool_error content_chunk decision completed max_iterations cancelled
  confirmation_requested confirmation_decided constructor`.split(/\s+/)

const id = fc.constantFrom('a', 'b', 'c', 'root', 'plan', '__proto__')
const words = fc.constantFrom('Hello', '北京天气', 'boom', 'x'.repeat(20_000))
const counts = fc.record({ inputTokens: fc.nat(1000), outputTokens: fc.nat(1000), cacheReadTokens: fc.nat(100) })
const junk = fc.constantFrom<unknown>(
  null,
  -1,
  1e300,
  0.5,
  '',
  'NaN',
  true,
  [],
  [[]],
  { toString: 1 },
  { bb: 1, a: [2] },
)

const IDS = `agentId nodeId node_id callId command_id toolCallId trace_span_id parent_span_id parentCallId name
  tool_name toolName userId conversationId confirmationId contextRef iteration billingRequestId`.split(/\s+/)
const TEXTS = 'input output result args token content error message goal text payload_results'.split(' ')

const FIELDS: [string, fc.Arbitrary<unknown>][] = [
  ...IDS.map((name): [string, fc.Arbitrary<unknown>] => [name, id]),
  ...TEXTS.map((name): [string, fc.Arbitrary<unknown>] => [name, words]),
  ['status', fc.constantFrom('planning', 'running', 'paused', 'completed', 'error', 'aborted')],
  ['kind', fc.constantFrom('tool', 'llm', 'workflow', 'thinking')],
  ['phase', fc.constantFrom('start', 'complete')],
  ['model', fc.constantFrom('gpt-4o', 'unlisted')],
  ['usage', counts],
  ['pricing', fc.constant({ currency: 'CNY', inputPricePerToken: 1e-6, outputPricePerToken: '0.000002' })],
  ['allowedTools', fc.array(id, { maxLength: 2 })],
  ['metadata', fc.constant({ team: 'x' })],
  ['step_index', fc.nat(5)],
  ['duration', fc.nat(50)],
  ['replayed', fc.boolean()],
]

const payload = fc
  .tuple(
    ...FIELDS.map(([, value]) =>
      fc.oneof({ weight: 6, arbitrary: fc.constant(undefined) }, { weight: 4, arbitrary: value }, junk),
    ),
  )
  .map((values) =>
    Object.fromEntries(FIELDS.flatMap(([name], at) => (values[at] === undefined ? [] : [[name, values[at]]]))),
  )

/** Sessions that mix every vocabulary, with ids that collide, times that go backwards and fields of the wrong type. */
export const anyEvents: fc.Arbitrary<Given[]> = fc.array(fc.tuple(fc.constantFrom(...TYPES), payload, fc.nat(1000)), {
  minLength: 1,
  maxLength: 60,
  size: 'max',
})
