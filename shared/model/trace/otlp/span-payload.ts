import type { Fields } from '../fields.js'

/** The type of the event that an OTLP span becomes. */
export const OTLP_SPAN = 'otlp_span'
/** The type of the event that an OTLP log record with messages becomes. */
export const OTLP_LOG = 'otlp_log'

export const SPAN_KIND = { internal: 1, server: 2, client: 3, producer: 4, consumer: 5 } as const
export const STATUS_CODE = { ok: 1, error: 2 } as const

/** Where a span came from. */
export interface Origin {
  /** The resource's attributes. */
  resource?: Fields
  scope?: { name?: string; version?: string; attributes?: Fields }
}

/**
 * The payload of an `otlp_span` event: OTLP's own names, with ids in lower-case hex, attributes as plain objects,
 * and empty fields left out. Anyone can send an event of this type, so readers still check each field.
 */
export interface SpanPayload extends Origin {
  v: 1
  spanId: string
  parentSpanId?: string
  name: string
  kind?: number
  flags?: number
  traceState?: string
  startTimeUnixNano?: string
  endTimeUnixNano?: string
  status?: { code?: number; message?: string }
  attributes?: Fields
  events?: { name: string; timeUnixNano?: string; attributes?: Fields }[]
  links?: { traceId?: string; spanId?: string; attributes?: Fields }[]
  /** Set if the origin is large. Only the first span of the trace in each request then carries all of it. */
  originId?: string
}

/** The payload of an `otlp_log` event. */
export interface LogPayload {
  v: 1
  spanId: string
  /** The record's event name, such as `gen_ai.user.message`. */
  name: string
  timeUnixNano?: string
  observedTimeUnixNano?: string
  /** The fields of its body, and those of its attributes that hold messages. */
  message: Fields
}

/** Epoch nanoseconds as epoch milliseconds, to the microsecond. Zero means unknown. */
export function fromNanoseconds(value: unknown): number | undefined {
  if (typeof value !== 'string' || !/^\d{1,20}$/.test(value)) return undefined
  return Number(value.slice(0, -3)) / 1000 || undefined
}
