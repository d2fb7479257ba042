import type { ModelReport } from '../../../integration.js'
import type { Generated, PromptMessage, StreamPart } from './model-types.js'

type Content = Generated['content'][number]
type ToolCall = Extract<Content, { type: 'tool-call' }>

/** A tool call with its arguments as a value where they parse, so that redaction sees their keys. */
type RecordedToolCall = Pick<ToolCall, 'type' | 'toolCallId' | 'toolName'> & { args?: unknown; input?: string }

/** A model's answer as it is recorded, and as a replay gets it back. */
export interface Answer {
  content: (Exclude<Content, ToolCall> | RecordedToolCall)[]
  /** `interrupted` if a pause cut the call short. */
  finishReason: Generated['finishReason'] | 'interrupted'
  /** The intervention of the user that it answers. */
  heard?: PromptMessage
}

const NO_USAGE = { inputTokens: undefined, outputTokens: undefined, totalTokens: undefined }

function recordToolCall({ type, toolCallId, toolName, input }: ToolCall): RecordedToolCall {
  try {
    return { type, toolCallId, toolName, args: JSON.parse(input) }
  } catch {
    return { type, toolCallId, toolName, input }
  }
}

/** Adds a part of a stream, or of a whole answer, to what is recorded. */
export function collect(content: Answer['content'], part: StreamPart | Content): void {
  if (part.type === 'text-delta' || part.type === 'reasoning-delta') {
    const type = part.type === 'text-delta' ? 'text' : 'reasoning'
    const last = content.at(-1)
    if (last?.type === type) last.text += part.delta ?? ''
    else content.push({ type, text: part.delta ?? '' })
  } else if (part.type === 'text' || part.type === 'reasoning') content.push({ type: part.type, text: part.text })
  else if (part.type === 'tool-call') content.push(recordToolCall(part))
  else if (part.type === 'file') content.push(part)
}

/** A recorded answer as a model would return it. It cost nothing, so it has no usage. */
export function toGenerated({ content, finishReason }: Answer): Generated {
  const restore = (part: Answer['content'][number]): Content => {
    if (part.type !== 'tool-call') return part
    const { args, input, ...call } = part
    return { ...call, input: input ?? JSON.stringify(args) }
  }
  const reason = finishReason === 'interrupted' ? 'unknown' : finishReason
  return { content: content.map(restore), finishReason: reason, usage: NO_USAGE, warnings: [] }
}

/** A recorded answer as a model would stream it. */
export function toStreamParts(answer: Answer): StreamPart[] {
  const { content, finishReason, usage } = toGenerated(answer)
  const parts = content.flatMap((part, index): StreamPart[] => {
    if (part.type !== 'text' && part.type !== 'reasoning') return [part]
    const id = String(index)
    return [
      { type: `${part.type}-start`, id },
      { type: `${part.type}-delta`, id, delta: part.text },
      { type: `${part.type}-end`, id },
    ]
  })
  return [...parts, { type: 'finish', finishReason, usage }]
}

/** What the trace shows of an answer: its text, or the text with the tools that it asks for. */
export function outputOf({ content }: Answer): unknown {
  const text = content.map((part) => (part.type === 'text' ? part.text : '')).join('')
  const calls = content.filter((part) => part.type === 'tool-call')
  if (calls.length === 0) return text
  return {
    text: text || undefined,
    toolCalls: calls.map((call) => ({ name: call.toolName, args: call.args ?? call.input })),
  }
}

const count = (value: unknown): number | undefined => (typeof value === 'number' ? value : undefined)

/** Usage with cached tokens inside the input. Anthropic and Bedrock count them apart, and cache writes elsewhere. */
export function usageOf({ usage, providerMetadata }: Partial<Generated>): ModelReport['usage'] {
  const { inputTokens, outputTokens, totalTokens, reasoningTokens, cachedInputTokens: cacheReadTokens } = usage ?? {}
  // A provider that reports nothing gives no numbers, or NaN, or zeros. All of them mean unknown.
  if (!inputTokens && !outputTokens && !totalTokens && !cacheReadTokens) return undefined
  const { anthropic, bedrock } = providerMetadata ?? {}
  const cacheWriteTokens = count(anthropic?.cacheCreationInputTokens ?? Object(bedrock?.usage).cacheWriteInputTokens)
  const counts = { outputTokens, reasoningTokens, cacheReadTokens, cacheWriteTokens }
  if (!anthropic && cacheWriteTokens === undefined) return { ...counts, inputTokens, totalTokens }
  return { ...counts, inputTokens: (inputTokens ?? 0) + (cacheReadTokens ?? 0) + (cacheWriteTokens ?? 0) }
}
