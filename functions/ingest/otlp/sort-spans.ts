import { writeSpans } from '../../../shared/model/otlp/envelope.js'
import type { SpanLimits } from '../../../shared/model/otlp/span-writer.js'
import { writeLogs } from '../../../shared/model/otlp/write-logs.js'
import { readForeignScore } from '../../../shared/protocol/foreign-score.js'
import type { NewScore } from '../../../shared/protocol/routes/scores.js'
import { TracewireError } from '../../../shared/runtime/errors.js'

/** A request's spans or log records, sorted into the good and the bad. */
export interface SortedSpans {
  /** The messages of each trace, as text. */
  traces: Map<string, string[]>
  scores: NewScore[]
  accepted: number
  rejected: number
  /** Why the first few were rejected. */
  reasons: string[]
}

const WRITERS = { span: writeSpans, record: writeLogs }
const MAX_REASONS = 5
/** A request with more bad spans than this is refused whole, which bounds the work spent on it. */
const MAX_REJECTED = 10_000
/** A resource is stored with every trace, so a request can grow. Real ones grow by far less than this. */
const MAX_GROWTH = 4

/** Turns every span of the requests, or every log record with messages, into a message. Throws if they are malformed or past a limit. */
export function sortSpans(
  requests: Iterable<unknown>,
  limits: SpanLimits & { maxRequestBytes: number },
  what: keyof typeof WRITERS = 'span',
): SortedSpans {
  const sorted: SortedSpans = { traces: new Map(), scores: [], accepted: 0, rejected: 0, reasons: [] }
  let room = limits.maxRequestBytes * MAX_GROWTH
  for (const request of requests) {
    for (const written of WRITERS[what](request, limits)) {
      const span = 'score' in written ? readForeignScore(written.score) : written
      if ('error' in span) {
        if (sorted.rejected < MAX_REASONS)
          sorted.reasons.push(`${what} ${sorted.accepted + sorted.rejected}: ${span.error}`)
        if (++sorted.rejected <= MAX_REJECTED) continue
        const message = `Over ${MAX_REJECTED} ${what}s are bad, so none was accepted: ${sorted.reasons[0]}.`
        throw new TracewireError('invalid', 'invalid_spans', message)
      }
      if (!('json' in span)) {
        sorted.scores.push(span)
        sorted.accepted++
        continue
      }
      // A span is accepted even if an evaluation in it is no score. That one stays among its raw events.
      for (const score of span.scores?.map(readForeignScore) ?? []) if (!('error' in score)) sorted.scores.push(score)
      room -= span.json.length
      if (room < 0) {
        const message = 'With their resources, the spans are too large for one request. Send fewer at a time.'
        throw new TracewireError('too_large', 'request_too_large', message)
      }
      if (!sorted.traces.get(span.traceId)?.push(span.json)) sorted.traces.set(span.traceId, [span.json])
      sorted.accepted++
    }
  }
  return sorted
}
