import type { LogEntry } from './log-entry.js'
import { OTLP_LOG } from './otlp/span-payload.js'
import type { Span } from './span.js'

/** Types of which one span has many events in a row. */
const IN_SERIES = new Set(['llm_delta', 'content_chunk', OTLP_LOG])

/** Events of one type between two ids, `count` of which are about the span. */
export interface EventSeries {
  type: string
  first: string
  last: string
  count: number
}

/** Where in the log each span's content is, so that it can be read without the rest of the session. */
export class SpanEvents {
  /** By a span's index, or by a name for events that may come before their span. */
  private readonly series = new Map<number | string, EventSeries[]>()

  constructor(private readonly entry: () => LogEntry) {}

  /** The current event is about a span. */
  note(key: number | `node ${string}` | `span ${string}`): void {
    const { id, type } = this.entry()
    const list = this.series.get(key)
    const latest = list?.at(-1)
    if (latest?.last === id) return
    if (latest?.type === type && IN_SERIES.has(type)) {
      latest.last = id
      latest.count++
      return
    }
    const added = { type, first: id, last: id, count: 1 }
    if (list) list.push(added)
    else this.series.set(key, [added])
  }

  /** The current event gives the session's input or output, in place of any earlier one. */
  noteSession(field: 'input' | 'output'): void {
    const { id, type } = this.entry()
    this.series.set(field, [{ type, first: id, last: id, count: 1 }])
  }

  /** A copy of what is known of a span. */
  of({ index, type, nodeId, spanId }: Span): EventSeries[] {
    const keys = [index, ...(type === 'job' ? ['input', 'output'] : [])]
    if (type === 'node' && nodeId !== undefined) keys.push(`node ${nodeId}`)
    if (spanId !== undefined) keys.push(`span ${spanId}`)
    return keys.flatMap((key) => this.series.get(key) ?? []).map((series) => ({ ...series }))
  }
}
