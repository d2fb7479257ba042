import { createHash } from 'node:crypto'
import { writePricing } from '../../../shared/model/trace/cost.js'
import { asObject, type Fields } from '../../../shared/model/trace/fields.js'
import { flatten } from '../../../shared/model/trace/flatten.js'
import { OWN } from '../../../shared/model/trace/otlp/attribute-names.js'
import { type ChatMessage, toMessages } from '../../../shared/model/trace/otlp/chat-message.js'
import { SPAN_KIND, type SpanPayload, STATUS_CODE } from '../../../shared/model/trace/otlp/span-payload.js'
import { tokenCounts } from '../../../shared/model/trace/session.js'
import type { SessionFold } from '../../../shared/model/trace/session-fold.js'
import { labelOf, type Span } from '../../../shared/model/trace/span.js'

/** An id that is hex of the right length stays. Any other gives the same hex each time. */
export function toHexId(id: string, bytes: 8 | 16): string {
  const fits = id.length === bytes * 2 && /^[0-9a-f]+$/.test(id) && /[^0]/.test(id)
  return fits ? id : createHash('sha256').update(id).digest().toString('hex', 0, bytes)
}

const toNanoseconds = (time: number): string => `${BigInt(Math.round(time * 1000)) * 1000n}`
const toText = (value: unknown): string | undefined => (typeof value === 'string' ? value : JSON.stringify(value))

function toPart({ type, text, result, ...rest }: Fields): Fields {
  if (type === 'text' || type === 'reasoning') return { type, content: text }
  return type === 'tool_result'
    ? { type: 'tool_call_response', ...rest, response: result }
    : { type, text, result, ...rest }
}

function toGenAi(messages: ChatMessage[] | undefined): string | undefined {
  const parts = (content: ChatMessage['content']): Fields[] =>
    typeof content === 'string' ? [{ type: 'text', content }] : content.map(toPart)
  return toText(messages?.map(({ role, content }) => ({ role, parts: parts(content) })))
}

/** A prompt or a reply is messages, or bare content that makes one. */
function conversationOf(value: unknown, role: string): string | undefined {
  const isMessage = (item: unknown): boolean => asObject(item)?.role !== undefined
  const bare = typeof value === 'string' || (Array.isArray(value) && !value.some(isMessage))
  return toGenAi(toMessages(bare ? { role, content: value } : value, role))
}

function usageAttributes({ usage, model, provider, price, replayed }: Span): Fields {
  const counted = replayed ? undefined : usage
  // The conventions have no names for most of what else decides a cost.
  const detailed = Object.keys(counted ?? {}).some((name) => !Object.hasOwn(tokenCounts, name))
  return {
    'gen_ai.provider.name': provider,
    'gen_ai.request.model': model,
    'gen_ai.usage.input_tokens': counted?.inputTokens,
    'gen_ai.usage.output_tokens': counted?.outputTokens,
    'gen_ai.usage.total_tokens': counted?.totalTokens,
    'gen_ai.usage.cache_read.input_tokens': counted?.cacheReadTokens,
    'gen_ai.usage.cache_write.input_tokens': counted?.cacheWriteTokens,
    'gen_ai.usage.reasoning.output_tokens': counted?.reasoningTokens,
    [OWN.pricing]: toText(price && writePricing(price)),
    [OWN.usage]: detailed ? toText(counted) : undefined,
    [OWN.replayed]: replayed,
  }
}

function attributesOf(span: Span, fold: SessionFold): Fields {
  const { input, output, text, details } = span.content ?? {}
  if (span.type === 'tool') {
    return {
      'gen_ai.operation.name': 'execute_tool',
      'gen_ai.tool.name': span.name,
      'gen_ai.tool.description': details?.description,
      'gen_ai.tool.call.id': span.callId,
      'gen_ai.tool.call.arguments': toText(input),
      'gen_ai.tool.call.result': toText(output),
      [OWN.denied]: span.denied,
    }
  }
  if (span.type === 'llm') {
    const { firstTokenTime, startTime } = span
    return {
      'gen_ai.operation.name': 'chat',
      'gen_ai.input.messages': conversationOf(input, 'user'),
      'gen_ai.output.messages': conversationOf(output ?? text, 'assistant'),
      'gen_ai.response.time_to_first_chunk': firstTokenTime && startTime && (firstTokenTime - startTime) / 1000,
    }
  }
  const content = { 'input.value': toText(input), 'output.value': toText(output) }
  if (span.type === 'node') {
    const name = span.name ?? span.nodeId
    return { 'gen_ai.operation.name': 'invoke_agent', 'gen_ai.agent.name': name, [OWN.nodeId]: span.nodeId, ...content }
  }
  if (span.type !== 'job') return content
  const session = fold.session()
  return {
    'gen_ai.agent.id': session.agentId,
    'gen_ai.agent.name': session.agentName,
    'gen_ai.conversation.id': session.conversationId,
    'user.id': session.userId,
    'deployment.environment.name': session.environment,
    'service.version': session.release,
    'tag.tags': session.tags,
    metadata: Object.keys(session.metadata).length > 0 ? toText(session.metadata) : undefined,
    [OWN.sessionId]: session.id,
    [OWN.status]: session.status,
    ...content,
  }
}

/** A session's tree as spans with OTel GenAI attributes. The fold must keep content. */
export function* spansOfFold(fold: SessionFold): Generator<SpanPayload> {
  const app = fold.state.profile.names.app
  for (const { span, parent } of flatten(fold)) {
    const start = span.startTime ?? span.endTime ?? fold.times.start
    const operation = { llm: 'chat ', tool: 'execute_tool ', node: 'invoke_agent ', job: '', plan: '', span: '' }[
      span.type
    ]
    const error = span.type === 'job' ? fold.state.failures.all.at(-1)?.message : span.error
    const statuses = { completed: { code: STATUS_CODE.ok }, error: { code: STATUS_CODE.error, message: error } }
    yield {
      v: 1,
      spanId: toHexId(span.id, 8),
      parentSpanId: parent && toHexId(parent.span.id, 8),
      name: operation + labelOf(span),
      kind: span.type === 'llm' ? SPAN_KIND.client : SPAN_KIND.internal,
      startTimeUnixNano: toNanoseconds(start),
      // OTLP has no open span, so one that is still running ends at the session's latest moment.
      endTimeUnixNano: toNanoseconds(Math.max(start, span.endTime ?? fold.state.lastTime)),
      status: span.status === 'completed' || span.status === 'error' ? statuses[span.status] : undefined,
      attributes: { ...attributesOf(span, fold), ...usageAttributes(span) },
      resource: { 'service.name': app ?? 'unknown_service' },
      scope: { name: 'tracewire' },
    }
  }
}
