import { readPricing } from '../cost.js'
import { asAmount, asObject, asText, defined, type Fields } from '../fields.js'
import type { SpanFacts, SpanRef } from '../span.js'
import { asEmbedding, asReportedCost, readUsage, settleUsage, type Usage } from '../usage.js'
import { NAMES, OWN } from './attribute-names.js'
import { firstCount, firstName, firstOf, unpack } from './attribute-values.js'
import type { SpanView } from './emitters/emitter.js'
import { STATUS_CODE } from './span-payload.js'

const FIRST_CHUNK_EVENTS = ['ai.stream.firstChunk', 'First Token Stream Event', 'llm.content.completion.chunk']

const COUNTS = [
  'inputTokens',
  'outputTokens',
  'totalTokens',
  'cacheReadTokens',
  'cacheWriteTokens',
  'cacheWrite1hTokens',
  'reasoningTokens',
  'inputAudioTokens',
  'outputAudioTokens',
  'cacheReadAudioTokens',
  'inputImageTokens',
  'outputImageTokens',
  'embeddingTokens',
] as const

function countsOf(attributes: Fields): Usage {
  const counts: Usage = {}
  for (const name of COUNTS) {
    const count = firstCount(attributes, NAMES[name])
    if (count !== undefined) counts[name] = count
  }
  return counts
}

/** The conventions ask for input with the cache and output with reasoning. Only the counts can show otherwise. */
function usageOf({ attributes, role, usage }: SpanView): Usage | undefined {
  if (role === 'wrapper' || role === 'uncounted') return undefined
  if (attributes[OWN.usage] !== undefined) return readUsage(unpack(attributes[OWN.usage]))
  const reported = usage ? { ...usage } : countsOf(attributes)
  reported.serviceTier ??= firstName(attributes, NAMES.serviceTier)
  // An emitter that does not know a model's price reports zero.
  reported.reportedCost ??= asReportedCost(asAmount(firstOf(attributes, NAMES.cost)) || undefined)
  return role === 'embedding' ? asEmbedding(settleUsage(reported)) : settleUsage(reported)
}

function firstTokenTime({ attributes, events, startTime, firstTokenTime: told }: SpanView): number | undefined {
  if (told !== undefined) return told
  const seconds = asAmount(attributes['gen_ai.response.time_to_first_chunk'])
  const wait = seconds === undefined ? asAmount(firstOf(attributes, NAMES.firstChunkMs)) : seconds * 1000
  return wait === undefined ? events.find(({ name }) => FIRST_CHUNK_EVENTS.includes(name))?.time : startTime + wait
}

/** A recorded exception alone is not a failure: it may have been handled. */
function failureOf({
  data,
  attributes,
  events,
  error,
  signal,
}: SpanView): Pick<SpanFacts, 'failed' | 'error'> | undefined {
  if (signal) return undefined
  const status = asObject(data.status)
  const type = asText(attributes['error.type'])
  const failed =
    error !== undefined || status?.code === STATUS_CODE.error || attributes['gen_ai.tool.status'] === 'error'
  if (!failed && (type === undefined || status?.code === STATUS_CODE.ok)) return undefined
  const exception = events.findLast(({ name }) => name === 'exception')?.attributes
  const code = type ?? asText(exception?.['exception.type'])
  const message = asText(status?.message) ?? asText(exception?.['exception.message']) ?? error ?? code
  return {
    failed: true,
    error: message && defined({ message, code, stack: asText(exception?.['exception.stacktrace']) }),
  }
}

/** The span's type, ids and name in the tree. An agent is a node, named so that two runs can be compared. */
export function refOf({ role, spanId, parentId, name, attributes }: SpanView): SpanRef {
  if (role === 'agent' || role === 'wrapper' || role === 'node') {
    return { type: 'node', spanId, parentId, name, nodeId: firstName(attributes, NAMES.nodeName) ?? name ?? spanId }
  }
  if (role !== 'tool') return { type: role === 'llm' ? 'llm' : 'span', spanId, parentId, name }
  const toolName = firstName(attributes, NAMES.toolName) ?? name?.replace(/^execute_tool /, '')
  return { type: 'tool', spanId, parentId, name: toolName, callId: firstName(attributes, NAMES.toolCallId) }
}

/** Everything about a span but its content. */
export function factsOf(span: SpanView): SpanFacts {
  const { attributes, role, startTime, endTime } = span
  const usage = usageOf(span)
  // Some emitters put the provider on every span of a run, tools included.
  const usesModel = usage !== undefined || (role !== 'tool' && role !== 'step' && role !== 'node')
  return {
    startTime,
    endTime,
    usage,
    provider: usesModel ? firstName(attributes, NAMES.provider) : undefined,
    model: usesModel ? firstName(attributes, NAMES.model) : undefined,
    price: usage && readPricing(unpack(attributes[OWN.pricing])),
    replayed: attributes[OWN.replayed] === true,
    denied: attributes[OWN.denied] === true,
    firstTokenTime: role === 'llm' ? firstTokenTime(span) : undefined,
    ...failureOf(span),
  }
}
