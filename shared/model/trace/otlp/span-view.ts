import { asId, asObject, asText, type Fields } from '../fields.js'
import type { LogEntry } from '../log-entry.js'
import { NAMES } from './attribute-names.js'
import { firstName, firstOf, objectsIn } from './attribute-values.js'
import { fromNanoseconds } from './span-payload.js'

/**
 * What a span stands for. A `wrapper` is one of the AI SDK's outer spans, which repeat the usage of their calls.
 * The usage of an `uncounted` span, such as an embedding, is not that of a model call.
 */
export type Role = 'llm' | 'tool' | 'agent' | 'wrapper' | 'uncounted' | 'step'

/** An `otlp_span` event with its fields checked. Times are epoch milliseconds. */
export interface SpanView {
  data: Fields
  spanId: string
  parentId?: string
  name?: string
  role: Role
  startTime: number
  endTime: number
  attributes: Fields
  events: { name: string; time?: number; attributes: Fields }[]
}

const KIND_ATTRIBUTES = ['openinference.span.kind', 'gen_ai.operation.name', 'llm.request.type', 'traceloop.span.kind']

const KINDS: [Role, string][] = [
  ['llm', 'llm chat completion text_completion generate_content call_llm responses chat.completions'],
  ['tool', 'tool execute_tool'],
  ['agent', 'agent invoke_agent workflow invoke_workflow'],
  ['uncounted', 'embedding embeddings rerank reranker'],
]
const ROLES = new Map(KINDS.flatMap(([role, kinds]) => kinds.split(' ').map((kind) => [kind, role] as const)))

function aiSdkRole(operation: string): Role | undefined {
  if (/^ai\.(embed|rerank)/.test(operation)) return 'uncounted'
  if (/^ai\..*\.do(Generate|Stream)$/.test(operation)) return 'llm'
  if (operation === 'ai.toolCall') return 'tool'
  return /^ai\.(generate|stream)(Text|Object)$/.test(operation) ? 'wrapper' : undefined
}

function roleOf(attributes: Fields, name = ''): Role {
  // Logfire announces a span that is still open with a copy of it under another id.
  if (attributes['logfire.span_type'] === 'pending_span') return 'uncounted'
  // The AI SDK's own word comes first: processors that translate its spans mark the wrappers as model calls too.
  const own = aiSdkRole(asText(attributes['ai.operationId']) ?? name)
  if (own) return own
  let declared = false
  for (const key of KIND_ATTRIBUTES) {
    const kind = asText(attributes[key])?.toLowerCase()
    const role = kind && ROLES.get(kind)
    if (role) return role
    declared ||= kind !== undefined && kind !== 'unknown'
  }
  if (declared) return 'step'
  if (firstOf(attributes, ['gen_ai.tool.name', 'tool.name']) !== undefined) return 'tool'
  const callsModel =
    firstName(attributes, NAMES.model) ??
    (firstName(attributes, NAMES.provider) && firstOf(attributes, NAMES.inputTokens))
  return callsModel === undefined ? 'step' : 'llm'
}

/** Checks an event's payload. Undefined if it names no span. */
export function viewSpan({ data, time }: Pick<LogEntry, 'data' | 'time'>): SpanView | undefined {
  const spanId = asId(data.spanId)
  if (spanId === undefined) return undefined
  const attributes = asObject(data.attributes) ?? {}
  const name = asText(data.name)
  const startTime = fromNanoseconds(data.startTimeUnixNano) ?? time
  return {
    data,
    spanId,
    parentId: asId(data.parentSpanId),
    name,
    role: roleOf(attributes, name),
    startTime,
    endTime: Math.max(startTime, fromNanoseconds(data.endTimeUnixNano) ?? startTime),
    attributes,
    events: objectsIn(data.events).map((event) => ({
      name: asText(event.name) ?? '',
      time: fromNanoseconds(event.timeUnixNano),
      attributes: asObject(event.attributes) ?? {},
    })),
  }
}
