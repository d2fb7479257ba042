import { asId, asObject, asText, defined, type Fields, objectsIn } from '../fields.js'
import type { LogEntry } from '../log-entry.js'
import { NAMES } from './attribute-names.js'
import { firstName, firstOf } from './attribute-values.js'
import type { Reading, Role, SentSpan, SpanView } from './emitters/emitter.js'
import { EMITTERS } from './emitters/index.js'
import { langChain } from './emitters/langchain.js'
import { fromNanoseconds } from './span-payload.js'

const KIND_ATTRIBUTES = ['openinference.span.kind', 'gen_ai.operation.name', 'llm.request.type', 'traceloop.span.kind']

const KINDS: [Role, string][] = [
  ['llm', 'llm chat completion text_completion generate_content call_llm responses chat.completions'],
  ['tool', 'tool execute_tool'],
  ['agent', 'agent invoke_agent workflow invoke_workflow'],
  ['embedding', 'embedding embeddings'],
  ['uncounted', 'rerank reranker'],
]
const ROLES = new Map(KINDS.flatMap(([role, kinds]) => kinds.split(' ').map((kind) => [kind, role] as const)))

/** A span's role by the conventions. */
function roleOf(attributes: Fields): Role {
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

function apply(span: SentSpan & Reading, reading: Reading | undefined): void {
  if (!reading) return
  const attributes = reading.attributes ? { ...span.attributes, ...defined(reading.attributes) } : span.attributes
  Object.assign(span, defined(reading), { attributes })
}

/** Checks an event's payload, and translates its emitter's names. Undefined if it names no span. */
export function viewSpan({ data, time }: Pick<LogEntry, 'data' | 'time'>): SpanView | undefined {
  const spanId = asId(data.spanId)
  if (spanId === undefined) return undefined
  const startTime = fromNanoseconds(data.startTimeUnixNano) ?? time
  const sent: Omit<SpanView, 'role'> & Pick<Reading, 'role'> = {
    data,
    spanId,
    parentId: asId(data.parentSpanId),
    name: asText(data.name),
    startTime,
    endTime: Math.max(startTime, fromNanoseconds(data.endTimeUnixNano) ?? startTime),
    attributes: asObject(data.attributes) ?? {},
    events: objectsIn(data.events).map((event) => ({
      name: asText(event.name) ?? '',
      time: fromNanoseconds(event.timeUnixNano),
      attributes: asObject(event.attributes) ?? {},
    })),
  }
  for (const emitter of EMITTERS) apply(sent, emitter(sent))
  // Logfire announces a span that is still open with a copy of it under another id.
  const pending = sent.attributes['logfire.span_type'] === 'pending_span'
  const span = Object.assign(sent, { role: pending ? 'uncounted' : (sent.role ?? roleOf(sent.attributes)) })
  apply(span, langChain(span))
  return span
}
