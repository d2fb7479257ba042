import { asId, type Fields } from '../fields.js'
import type { SpanRef } from '../span.js'

/** The span ids that a payload of any vocabulary may carry. */
export function declaredIds(data: Fields): Pick<SpanRef, 'spanId' | 'parentId' | 'parentCallId'> {
  return {
    spanId: asId(data.trace_span_id ?? data.span_id ?? data.spanId),
    parentId: asId(data.parent_span_id ?? data.parentSpanId),
    parentCallId: asId(data.parentCallId ?? data.parent_command_id),
  }
}
