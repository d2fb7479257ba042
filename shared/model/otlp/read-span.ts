import type { AttributeRules } from '../redaction/attribute-rules.js'
import { asCount, asObject, asText, type Fields } from '../trace/fields.js'
import { type Origin, SPAN_KIND, type SpanPayload, STATUS_CODE } from '../trace/otlp/span-payload.js'
import { readAttributes, readList } from './attributes.js'
import { BadSpan, readEnum, readId, readTime } from './scalars.js'

/** The levels of a payload above the attributes of a span's event: itself, `events`, and the event. */
const EVENT_LEVELS = 3

function readEach<T>(value: unknown, field: string, read: (item: Fields) => T): T[] | undefined {
  const list = readList(value, field)
  return list.length > 0 ? list.map((item) => read(asObject(item) ?? {})) : undefined
}

function readStatus(value: unknown, rules: AttributeRules): SpanPayload['status'] {
  const status = asObject(value)
  const code = readEnum(status?.code, STATUS_CODE)
  const message = asText(status?.message)
  return code === undefined && message === undefined ? undefined : { code, message: message && rules.text(message) }
}

/** A resource and a scope as they are stored with each of their spans. */
export function readOrigin(resource: unknown, scope: unknown, maxDepth: number, rules: AttributeRules): Origin {
  const { name, version, attributes } = asObject(scope) ?? {}
  const read = {
    name: asText(name),
    version: asText(version),
    attributes: readAttributes(attributes, maxDepth - 2, rules),
  }
  return {
    resource: readAttributes(asObject(resource)?.attributes, maxDepth - 1, rules),
    scope: read.name || read.version || read.attributes ? read : undefined,
  }
}

/** One span in any of OTLP's spellings, as it is stored. Throws `BadSpan` with the reason if it cannot be. */
export function readSpan(
  value: unknown,
  maxDepth: number,
  rules: AttributeRules,
): { traceId: string; payload: SpanPayload } {
  const span = asObject(value)
  if (!span) throw new BadSpan('a span must be an object')
  const traceId = readId(span.traceId ?? span.trace_id, 16, 'traceId')
  const spanId = readId(span.spanId ?? span.span_id, 8, 'spanId')
  if (!traceId || !spanId) throw new BadSpan(`${traceId ? 'spanId' : 'traceId'} is missing or all zeros`)
  const payload: SpanPayload = {
    v: 1,
    spanId,
    parentSpanId: readId(span.parentSpanId ?? span.parent_span_id, 8, 'parentSpanId'),
    name: rules.text(asText(span.name) ?? ''),
    kind: readEnum(span.kind, SPAN_KIND),
    flags: asCount(span.flags) || undefined,
    traceState: asText(span.traceState ?? span.trace_state),
    startTimeUnixNano: readTime(span.startTimeUnixNano ?? span.start_time_unix_nano, 'startTimeUnixNano'),
    endTimeUnixNano: readTime(span.endTimeUnixNano ?? span.end_time_unix_nano, 'endTimeUnixNano'),
    status: readStatus(span.status, rules),
    attributes: readAttributes(span.attributes, maxDepth - 1, rules),
    events: readEach(span.events, 'events', (event) => ({
      name: rules.text(asText(event.name) ?? ''),
      timeUnixNano: readTime(event.timeUnixNano ?? event.time_unix_nano, 'timeUnixNano'),
      attributes: readAttributes(event.attributes, maxDepth - EVENT_LEVELS, rules),
    })),
    links: readEach(span.links, 'links', (link) => ({
      traceId: readId(link.traceId ?? link.trace_id, 16, "a link's traceId"),
      spanId: readId(link.spanId ?? link.span_id, 8, "a link's spanId"),
      attributes: readAttributes(link.attributes, maxDepth - EVENT_LEVELS, rules),
    })),
  }
  return { traceId, payload }
}
