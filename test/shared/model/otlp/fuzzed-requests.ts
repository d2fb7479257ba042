import fc from 'fast-check'
import { NAMES, OWN } from '../../../../shared/model/trace/otlp/attribute-names.js'
import { chat, otlpRequest, span, toProtobuf } from './build-spans.js'

export const RUNS = { seed: Number(process.env.FUZZ_SEED ?? 7), numRuns: Number(process.env.FUZZ_RUNS ?? 300) }

export const validRequest = (trace) =>
  otlpRequest([
    span(trace, 1, {
      attributes: chat(1, 2, { list: [1.5], map: { a: true } }),
      events: [['tick', { n: 1 }]],
      status: { code: 2 },
    }),
    span(trace, 2, { parent: 1, kind: 2, links: [{ traceId: trace, spanId: 'ab00000000000001' }] }),
  ])

const FIELDS = `role content parts type text message tool_calls toolUse function arguments messages prompt system image
  stringValue intValue doubleValue arrayValue values low high code toString valueOf __proto__ constructor`.split(/\s+/)
const word = fc.constantFrom(
  'user',
  'tool',
  'text',
  'tool_call',
  'tool-result',
  'chat',
  'LLM',
  'TOOL',
  'AGENT',
  '',
  '\0',
  '\ud83d',
  '-1',
  '9'.repeat(20),
  '[',
  '{}',
)
export const anything = fc.jsonValue({ maxDepth: 1 }).chain((plain) =>
  fc.oneof(
    fc.constant(plain),
    fc.anything({
      key: fc.constantFrom(...FIELDS),
      values: [word, fc.double(), fc.integer(), fc.boolean(), fc.constant(null)],
      maxDepth: 3,
      maxKeys: 4,
    }),
  ),
)

/** A copy with the nth value, in the order of writing, replaced. */
export function replaceNth(value, nth, replacement) {
  let at = 0
  return JSON.stringify(value, (_, own) => (at++ === nth ? replacement : own)) ?? ''
}

export const damagedProtobuf = (request) =>
  fc
    .tuple(fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 }), fc.option(fc.nat(400)))
    .map(([changes, length]) => {
      const bytes = Buffer.from(toProtobuf(request))
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte
      return bytes.subarray(0, length ?? undefined)
    })

export const damagedJson = (request) =>
  fc.tuple(fc.nat(95), anything).map(([nth, value]) => replaceNth(request, nth, value))

/** Requests of one span, with any values under the attributes that are read. */
export function oddAttributes(trace) {
  const more =
    `gen_ai.input.messages gen_ai.output.messages ai.prompt ai.prompt.messages ai.response.toolCalls events metadata
    gen_ai.prompt gen_ai.prompt.0.content gen_ai.prompt.0 llm.input_messages.0.message llm.input_messages.__proto__.role message
    content gen_ai.event.content gen_ai.operation.name openinference.span.kind gcp.vertex.agent.llm_request`.split(
      /\s+/,
    )
  const key = fc.oneof(fc.constantFrom(...Object.values(NAMES).flat(), ...Object.values(OWN)), fc.constantFrom(...more))
  const attributes = fc.dictionary(
    key,
    fc.oneof(
      anything,
      anything.map((value) => JSON.stringify(value)),
    ),
    { maxKeys: 6 },
  )
  const eventName = fc.constantFrom('gen_ai.choice', 'gen_ai.tool.message', 'exception')
  return fc
    .tuple(attributes, eventName, attributes)
    .map(([own, name, ofEvent]) => otlpRequest([span(trace, 1, { attributes: own, events: [[name, ofEvent]] })]))
}
