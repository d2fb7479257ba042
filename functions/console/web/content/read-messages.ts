import { hasRole, readMessageList } from '../../../../shared/model/trace/new-messages.js'
import { type FoundImage, findImage } from './find-image.js'
import { isRecord, textOf } from './values.js'

/** One piece of a message. */
export type Part =
  | { kind: 'text' | 'thinking'; text: string }
  | { kind: 'image'; image: FoundImage }
  | { kind: 'call' | 'result'; name?: string; value: unknown }
  | { kind: 'data'; value: unknown }

/** A message of a conversation, whichever provider's shape it came in. */
export interface Turn {
  role: string
  parts: Part[]
}

const CALLS = new Set(['tool-call', 'tool_call', 'tool_use', 'function_call', 'function'])
const RESULTS = new Set(['tool-result', 'tool_result', 'tool_call_response', 'function_call_output'])
const THOUGHTS = new Set(['reasoning', 'thinking'])
const TEXTS = new Set(['', 'text', 'input_text', 'output_text'])

/** Reads a value as a conversation, or gives undefined if it is not one. */
export function readMessages(value: unknown): Turn[] | undefined {
  return readMessageList(value)?.map((item) =>
    hasRole(item) ? { role: item.role, parts: partsOf(item) } : asTurn('item', item),
  )
}

/** Reads a prompt or a reply that need not be a list of messages: bare content becomes one turn of `role`. */
export function readTurns(value: unknown, role: string): Turn[] {
  if (value === undefined || value === null || value === '') return []
  return readMessages(value) ?? [asTurn(role, value)]
}

function asTurn(role: string, value: unknown): Turn {
  const isReply = isRecord(value) && !('type' in value) && ('toolCalls' in value || 'tool_calls' in value)
  return { role, parts: isReply ? partsOf(value) : readParts(value) }
}

function partsOf(message: Record<string, unknown>): Part[] {
  const thinking = textOf(message.reasoning_content ?? message.reasoning)
  const calls = message.tool_calls ?? message.toolCalls
  return [
    ...(thinking ? [{ kind: 'thinking' as const, text: thinking }] : []),
    ...readParts(message.content ?? message.parts ?? message.text),
    ...(Array.isArray(calls) ? calls.map(readCall) : []),
  ]
}

function readParts(content: unknown): Part[] {
  if (content === undefined || content === null || content === '') return []
  return (Array.isArray(content) ? content : [content]).map(readPart)
}

function readPart(part: unknown): Part {
  const image = findImage(part)
  if (image) return { kind: 'image', image }
  if (typeof part === 'string') return { kind: 'text', text: part }
  if (!isRecord(part)) return { kind: 'data', value: part }
  const type = textOf(part.type) ?? ''
  const call = part.functionCall ?? part.function_call ?? (CALLS.has(type) ? part : undefined)
  if (call) return readCall(call)
  const result = part.functionResponse ?? part.function_response ?? (RESULTS.has(type) ? part : undefined)
  if (isRecord(result)) {
    const value = result.output ?? result.result ?? result.response ?? result.content
    // The AI SDK wraps a result as { type, value }.
    const wrapped = isRecord(value) && (value.type === 'text' || value.type === 'json') && 'value' in value
    return { kind: 'result', name: textOf(result.toolName ?? result.name), value: wrapped ? value.value : value }
  }
  const text = textOf(part.text ?? part.thinking ?? part.content)
  if (text !== undefined && (THOUGHTS.has(type) || part.thought === true)) return { kind: 'thinking', text }
  const isText = TEXTS.has(type) && (type !== '' || Object.keys(part).length === 1)
  return text !== undefined && isText ? { kind: 'text', text } : { kind: 'data', value: part }
}

function readCall(value: unknown): Part {
  if (!isRecord(value)) return { kind: 'data', value }
  const call = isRecord(value.function) ? value.function : value
  return { kind: 'call', name: textOf(call.toolName ?? call.name), value: call.arguments ?? call.args ?? call.input }
}
