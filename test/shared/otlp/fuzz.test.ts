import fc from 'fast-check'
import { expect, test } from 'vitest'
import { sortSpans } from '../../../functions/ingest/otlp/sort-spans.js'
import { readMessage } from '../../../shared/events/read-message.js'
import { splitMessages } from '../../../shared/events/split-messages.js'
import { exportResourceSpans } from '../../../shared/otlp/export-session.js'
import { parseRequests } from '../../../shared/otlp/parse-json.js'
import { decodeProtobuf } from '../../../shared/otlp/protobuf.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import { buildTrace } from '../../../shared/trace/build-trace.js'
import { NAMES, OWN } from '../../../shared/trace/otlp/attribute-names.js'
import { chat, newTraceId, otlpRequest, span, toProtobuf } from './build-spans.js'
import { foldEvents, LIMITS, toEvents } from './fold-spans.js'

const RUNS = { seed: Number(process.env.FUZZ_SEED ?? 7), numRuns: Number(process.env.FUZZ_RUNS ?? 300) }
const trace = newTraceId()
const VALID = otlpRequest([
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
const anything = fc.jsonValue({ maxDepth: 1 }).chain((plain) =>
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

async function expectReadable(events) {
  foldEvents(events, false).session()
  JSON.stringify(buildTrace(foldEvents(events)))
  for await (const entry of exportResourceSpans(
    trace,
    (async function* () {
      yield events
    })(),
  ))
    JSON.parse(entry)
}

/** Any error but a refusal would be a 5xx, and a message that the stream's readers refuse would be a silent loss. */
async function expectHandled(read) {
  let texts
  try {
    texts = [...sortSpans(read(), LIMITS).traces.values()].flat()
  } catch (error) {
    if (error instanceof TracewireError) return
    throw error
  }
  for (const piece of splitMessages(texts.join('\n'))) expect(readMessage(piece, LIMITS)).not.toHaveProperty('error')
  await expectReadable(toEvents(texts.map((text) => JSON.parse(text))))
}

/** A copy with the nth value, in the order of writing, replaced. */
function replaceNth(value, nth, replacement) {
  let at = 0
  return JSON.stringify(value, (_, own) => (at++ === nth ? replacement : own)) ?? ''
}

test('damaged protobuf is refused or read', async () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 })
  const property = fc.asyncProperty(damage, fc.option(fc.nat(400)), (changes, length) => {
    const bytes = Buffer.from(toProtobuf(VALID))
    for (const [at, byte] of changes) bytes[at % bytes.length] = byte
    return expectHandled(() => [decodeProtobuf(bytes.subarray(0, length ?? undefined))])
  })
  await fc.assert(property, RUNS)
})

test('JSON with any value in any place is refused or read', async () => {
  const property = fc.asyncProperty(fc.nat(95), anything, (nth, value) =>
    expectHandled(() => parseRequests(replaceNth(VALID, nth, value))),
  )
  await fc.assert(property, RUNS)
})

test('any value under any known attribute is read', async () => {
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
  const property = fc.asyncProperty(attributes, eventName, attributes, (own, name, ofEvent) =>
    expectHandled(() =>
      parseRequests(JSON.stringify(otlpRequest([span(trace, 1, { attributes: own, events: [[name, ofEvent]] })]))),
    ),
  )
  await fc.assert(property, RUNS)
})

test('a span event that was sent as a plain message, with any value in any place, is read', async () => {
  const [message] = [...sortSpans([VALID], LIMITS).traces.values()].flat().map((text) => JSON.parse(text))
  const property = fc.asyncProperty(fc.integer({ min: 1, max: 28 }), anything, (nth, value) =>
    expectReadable(toEvents([{ ...message, payload: JSON.parse(replaceNth(message.payload, nth, value)) }])),
  )
  await fc.assert(property, RUNS)
})
