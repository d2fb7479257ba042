import fc from 'fast-check'
import { expect, test } from 'vitest'
import { decodeProtobuf } from '../../../../functions/ingest/otlp/protobuf.js'
import { sortSpans } from '../../../../functions/ingest/otlp/sort-spans.js'
import { exportResourceSpans } from '../../../../functions/query/export/write-otlp.js'
import { readMessage } from '../../../../shared/model/events/read-message.js'
import { splitMessages } from '../../../../shared/model/events/split-messages.js'
import { parseRequests } from '../../../../shared/model/otlp/parse-json.js'
import { buildTrace } from '../../../../shared/model/trace/build-trace.js'
import { TracewireError } from '../../../../shared/runtime/errors.js'
import { newTraceId } from './build-spans.js'
import { foldEvents, LIMITS, toEvents } from './fold-spans.js'
import {
  anything,
  damagedJson,
  damagedProtobuf,
  oddAttributes,
  RUNS,
  replaceNth,
  validRequest,
} from './fuzzed-requests.js'

const trace = newTraceId()
const VALID = validRequest(trace)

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

test('damaged protobuf is refused or read', async () => {
  const property = fc.asyncProperty(damagedProtobuf(VALID), (bytes) => expectHandled(() => [decodeProtobuf(bytes)]))
  await fc.assert(property, RUNS)
})

test('JSON with any value in any place is refused or read', async () => {
  const property = fc.asyncProperty(damagedJson(VALID), (text) => expectHandled(() => parseRequests(text)))
  await fc.assert(property, RUNS)
})

test('any value under any known attribute is read', async () => {
  const property = fc.asyncProperty(oddAttributes(trace), (request) =>
    expectHandled(() => parseRequests(JSON.stringify(request))),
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
