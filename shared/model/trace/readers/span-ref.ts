import { asId, type Fields } from '../fields.js'
import type { SpanRef } from '../span.js'

/** How an event names its span: the ids that its vocabulary gives, and those that a payload of any may carry. */
export function spanRef(
  type: SpanRef['type'],
  data: Fields,
  { nodeId, callId, commandId, name }: Pick<SpanRef, 'nodeId' | 'callId' | 'commandId' | 'name'> = {},
): SpanRef {
  const spanId = asId(data.trace_span_id ?? data.span_id ?? data.spanId)
  const parentId = asId(data.parent_span_id ?? data.parentSpanId)
  const parentCallId = asId(data.parentCallId ?? data.parent_command_id)
  return { type, spanId, parentId, parentCallId, nodeId, callId, commandId, name }
}
