import { gzipSync } from 'node:zlib'
import { encodeProtobuf } from '../../../../functions/ingest/otlp/protobuf.js'
import { writeAttributes } from '../../../../shared/model/otlp/attributes.js'

const START_MS = Date.UTC(2026, 0, 15)

let traces = 0
export const newTraceId = () => `abcdef${(++traces).toString(16).padStart(26, '0')}`
export const spanId = (n) => `ab${n.toString(16).padStart(14, '0')}`
const nanoseconds = (offset) => `${START_MS + offset}000000`

/** Span number `n` in OTLP's JSON. `from` and `to` are milliseconds into the trace. */
export function span(traceId, n, { parent, from = n, to = from + 1, attributes = {}, events = [], ...rest } = {}) {
  return {
    traceId,
    spanId: spanId(n),
    ...(parent === undefined ? {} : { parentSpanId: spanId(parent) }),
    name: `span ${n}`,
    startTimeUnixNano: nanoseconds(from),
    endTimeUnixNano: nanoseconds(to),
    attributes: writeAttributes(attributes),
    events: events.map(([name, fields]) => ({
      name,
      timeUnixNano: nanoseconds(from),
      attributes: writeAttributes(fields),
    })),
    ...rest,
  }
}

export function otlpRequest(spans, resource = { 'service.name': 'shop' }) {
  return {
    resourceSpans: [
      { resource: { attributes: writeAttributes(resource) }, scopeSpans: [{ scope: { name: 'test' }, spans }] },
    ],
  }
}

/** A log record about span number `n`, at a time in milliseconds into the trace. */
export function logRecord(traceId, n, eventName, body, { at = n, attributes = {} } = {}) {
  const [{ value } = {}] = writeAttributes({ body })
  const timeUnixNano = nanoseconds(at)
  return { traceId, spanId: spanId(n), eventName, timeUnixNano, body: value, attributes: writeAttributes(attributes) }
}

export const logsRequest = (logRecords) => ({ resourceLogs: [{ scopeLogs: [{ logRecords }] }] })

export const chat = (input, output, more = {}) => ({
  'gen_ai.operation.name': 'chat',
  'gen_ai.provider.name': 'openai',
  'gen_ai.request.model': 'gpt-4o-mini',
  'gen_ai.usage.input_tokens': input,
  'gen_ai.usage.output_tokens': output,
  ...more,
})

/** A copy of a request in which each id has been through `convert`. */
export function withIds(request, convert) {
  return JSON.parse(JSON.stringify(request), (key, value) =>
    /^(trace|span|parentSpan)Id$/.test(key) ? convert(value) : value,
  )
}

export const toProtobuf = (request) =>
  encodeProtobuf(
    request.resourceLogs ? 'LogsRequest' : 'Request',
    withIds(request, (id) => Buffer.from(id, 'hex')),
  )

/** Posts bytes as protobuf, text as it is, and anything else as JSON. */
export function postOtlp(url, body, { gzip = false, headers = {}, path = '/v1/traces' } = {}) {
  const binary = body instanceof Uint8Array
  const sent = binary || typeof body === 'string' ? body : JSON.stringify(body)
  return fetch(url + path, {
    method: 'POST',
    body: gzip ? gzipSync(sent) : sent,
    headers: {
      'content-type': binary ? 'application/x-protobuf' : 'application/json',
      ...(gzip ? { 'content-encoding': 'gzip' } : {}),
      ...headers,
    },
  })
}
