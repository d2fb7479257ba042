import { createHash } from 'node:crypto'
import { asText, defined, type Fields, formatTime } from '../trace/fields.js'
import { fromNanoseconds } from '../trace/otlp/span-payload.js'

/** The span event or log record in which OpenTelemetry reports a score. */
export const EVALUATION_EVENT = 'gen_ai.evaluation.result'

/** Some emitters write every attribute as text. */
function toValue(value: unknown): unknown {
  return typeof value === 'boolean' || (typeof value === 'string' && value.trim() !== '') ? Number(value) : value
}

/** An evaluation as the fields of a score, not yet checked. Its id follows from its content, so a repeat changes nothing. */
export function readEvaluation(
  traceId: string,
  spanId: string | undefined,
  { timeUnixNano, attributes = {} }: { timeUnixNano?: string; attributes?: Fields },
): Fields {
  const failure = asText(attributes['error.type'])
  const explanation = asText(attributes['gen_ai.evaluation.explanation'])
  // An evaluator that failed has given no verdict, whatever its value says.
  const verdict = failure
    ? { comment: [`The evaluation failed: ${failure}`, explanation].filter(Boolean).join('\n') }
    : {
        value: toValue(attributes['gen_ai.evaluation.score.value'] ?? undefined),
        label: asText(attributes['gen_ai.evaluation.score.label']) || undefined,
        comment: explanation,
      }
  const createdAt = formatTime(fromNanoseconds(timeUnixNano))
  const score = defined({
    sessionId: traceId,
    spanId,
    name: attributes['gen_ai.evaluation.name'],
    ...verdict,
    createdAt,
  })
  return { id: `otlp-${createHash('sha256').update(JSON.stringify(score)).digest('base64url').slice(0, 22)}`, ...score }
}
