import protobuf from 'protobufjs/light.js'
import { reasonOf, TracewireError } from '../../../shared/runtime/errors.js'

/** A two-byte field can decode to an object of a hundred bytes, so their number is bounded as well as the body. */
const MAX_FIELDS = 4_000_000

const one = (id: number, type: string): protobuf.IField => ({ id, type })
const many = (id: number, type: string): protobuf.IField => ({ id, type, rule: 'repeated' })

/** The fields that Tracewire reads and writes, by the numbers that OTLP and `google.rpc` give them. */
const MESSAGES: Record<string, Record<string, protobuf.IField>> = {
  Request: { resourceSpans: many(1, 'ResourceSpans') },
  ResourceSpans: {
    resource: one(1, 'Resource'),
    scopeSpans: many(2, 'ScopeSpans'),
    instrumentationLibrarySpans: many(1000, 'ScopeSpans'),
  },
  Resource: { attributes: many(1, 'KeyValue') },
  ScopeSpans: { scope: one(1, 'Scope'), spans: many(2, 'Span') },
  Scope: { name: one(1, 'string'), version: one(2, 'string'), attributes: many(3, 'KeyValue') },
  Span: {
    traceId: one(1, 'bytes'),
    spanId: one(2, 'bytes'),
    traceState: one(3, 'string'),
    parentSpanId: one(4, 'bytes'),
    name: one(5, 'string'),
    kind: one(6, 'int32'),
    startTimeUnixNano: one(7, 'fixed64'),
    endTimeUnixNano: one(8, 'fixed64'),
    attributes: many(9, 'KeyValue'),
    events: many(11, 'Event'),
    links: many(13, 'Link'),
    status: one(15, 'SpanStatus'),
    flags: one(16, 'fixed32'),
  },
  Event: { timeUnixNano: one(1, 'fixed64'), name: one(2, 'string'), attributes: many(3, 'KeyValue') },
  Link: { traceId: one(1, 'bytes'), spanId: one(2, 'bytes'), attributes: many(4, 'KeyValue') },
  SpanStatus: { message: one(2, 'string'), code: one(3, 'int32') },
  LogsRequest: { resourceLogs: many(1, 'ResourceLogs') },
  ResourceLogs: { scopeLogs: many(2, 'ScopeLogs') },
  ScopeLogs: { logRecords: many(2, 'LogRecord') },
  LogRecord: {
    timeUnixNano: one(1, 'fixed64'),
    body: one(5, 'AnyValue'),
    attributes: many(6, 'KeyValue'),
    traceId: one(9, 'bytes'),
    spanId: one(10, 'bytes'),
    observedTimeUnixNano: one(11, 'fixed64'),
    eventName: one(12, 'string'),
  },
  KeyValue: { key: one(1, 'string'), value: one(2, 'AnyValue') },
  AnyValue: {
    stringValue: one(1, 'string'),
    boolValue: one(2, 'bool'),
    intValue: one(3, 'int64'),
    doubleValue: one(4, 'double'),
    arrayValue: one(5, 'ArrayValue'),
    kvlistValue: one(6, 'KeyValueList'),
    bytesValue: one(7, 'bytes'),
  },
  ArrayValue: { values: many(1, 'AnyValue') },
  KeyValueList: { values: many(1, 'KeyValue') },
  Response: { partialSuccess: one(1, 'PartialSuccess') },
  PartialSuccess: { rejectedSpans: one(1, 'int64'), errorMessage: one(2, 'string') },
  LogsResponse: { partialSuccess: one(1, 'LogsPartialSuccess') },
  LogsPartialSuccess: { rejectedLogRecords: one(1, 'int64'), errorMessage: one(2, 'string') },
  Status: { code: one(1, 'int32'), message: one(2, 'string') },
}

export type RequestType = 'Request' | 'LogsRequest'
export type AnswerType = 'Response' | 'LogsResponse' | 'Status'

// Under proto2's rules a zero that was sent stays apart from an absent field, and bad UTF-8 becomes U+FFFD.
const root = protobuf.Root.fromJSON({
  nested: Object.fromEntries(Object.entries(MESSAGES).map(([name, fields]) => [name, { edition: 'proto2', fields }])),
})

class BoundedReader extends protobuf.BufferReader {
  private fields = 0

  override tag(): number {
    if (++this.fields <= MAX_FIELDS) return super.tag()
    const message = `The request has over ${MAX_FIELDS} fields. Send less at a time.`
    throw new TracewireError('too_large', 'too_many_values', message)
  }
}

/** A request to export spans or logs, in the shape of its JSON form but with ids as bytes and 64-bit numbers as `Long`. */
export function decodeProtobuf(body: Buffer, type: RequestType = 'Request'): unknown {
  try {
    return root.lookupType(type).decode(new BoundedReader(body))
  } catch (error) {
    if (error instanceof TracewireError) throw error
    throw new TracewireError('invalid', 'invalid_protobuf', `This is not an OTLP request: ${reasonOf(error)}.`)
  }
}

/** A message, given in the shape that {@link decodeProtobuf} returns, as protobuf. */
export function encodeProtobuf(type: RequestType | AnswerType, message: object): Uint8Array {
  return root.lookupType(type).encode(message).finish()
}
