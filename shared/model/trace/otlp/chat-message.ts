import { asObject, asText, defined, type Fields, objectsIn } from '../fields.js'
import { unpack } from './attribute-values.js'
import { fromLangChain } from './langchain-messages.js'

/** A message of a conversation, whichever convention reported it. */
export interface ChatMessage {
  role: string
  /** Text, or parts of type `text`, `reasoning`, `tool_call` and `tool_result`. Any other part is as it was sent. */
  content: string | Fields[]
}

const ROLES = new Map([
  ['human', 'user'],
  ['ai', 'assistant'],
  ['model', 'assistant'],
  ['function', 'tool'],
])
const USUAL_ROLES = new Set(['system', 'developer', 'user', 'assistant', 'chat'])
const TEXT = /^(input_|output_)?text$/
const CALL = /^(tool[-_]call|tool_use|function_call)$/
const RESULT = /^(tool[-_]result|tool_call_response|function_call_output)$/
/** A part with no `type` is known by its one field, as at Bedrock and Gemini. */
const PART_FIELDS = ['type', 'text', 'toolUse', 'toolResult', 'reasoningContent', 'function_call', 'function_response']

function toCall(value: Fields): Fields {
  const call = asObject(value.tool_call) ?? value
  const { name, toolName, arguments: sent, args, input } = asObject(call.function) ?? call
  const id = call.call_id ?? call.id ?? call.toolCallId ?? call.toolUseId
  return defined({ type: 'tool_call', id, name: name ?? toolName, arguments: unpack(sent ?? args ?? input) })
}

function toResult(part: Fields): Fields {
  const id = part.tool_call_id ?? part.call_id ?? part.tool_use_id ?? part.toolCallId ?? part.toolUseId ?? part.id
  const result = unpack(part.response ?? part.result ?? part.output ?? part.content)
  return defined({ type: 'tool_result', id, name: part.name ?? part.toolName, result })
}

function toPart(value: unknown): Fields {
  const outer = asObject(value)
  if (!outer) return { type: 'text', text: typeof value === 'string' ? value : JSON.stringify(value) }
  const part = asObject(outer.message_content) ?? outer
  const type = asText(part.type) ?? ''
  const call = CALL.test(type) ? part : asObject(part.toolUse ?? part.function_call ?? part.functionCall)
  if (call) return toCall(call)
  const result = RESULT.test(type) ? part : asObject(part.toolResult ?? part.function_response ?? part.functionResponse)
  if (result) return toResult(result)
  const text = part.text ?? part.thinking ?? part.content
  if (typeof text === 'string') {
    if (type === 'reasoning' || type === 'thinking' || part.thought === true) return { type: 'reasoning', text }
    if (TEXT.test(type) || (type === '' && part.text === text)) return { type: 'text', text }
  }
  const image = asObject(part.image)
  const url = asText(asObject(image?.image)?.url ?? image?.url)
  return url ? { type: 'image', image: url } : part
}

/** Emitters that can only send text write a list of parts as JSON. Other JSON is what was said, and stays text. */
function toParts(content: unknown): Fields[] {
  if (content === undefined || content === null || content === '') return []
  if (typeof content !== 'string') return (Array.isArray(content) ? content : [content]).map(toPart)
  const list = content.startsWith('[') ? unpack(content) : undefined
  const isPart = (item: unknown): boolean => PART_FIELDS.some((field) => asObject(item)?.[field] !== undefined)
  return (Array.isArray(list) && list.length > 0 && list.every(isPart) ? list : [content]).map(toPart)
}

function toMessage(value: unknown, usualRole: string): ChatMessage {
  const outer = asObject(value) ?? { content: value }
  const message = fromLangChain(outer) ?? asObject(outer.message) ?? outer
  const said = asText(message.role)?.toLowerCase() ?? usualRole
  // Langfuse's handler for LangChain gives a tool's result the tool's name as its role.
  const namesTool = 'additional_kwargs' in message && !USUAL_ROLES.has(said)
  const role = ROLES.get(said) ?? (namesTool ? 'tool' : said)
  const body = message.parts ?? message.contents ?? message.content ?? message.text
  const legacyCall = message.function_call_name ?? asObject(message.function_call)?.name
  const calls = objectsIn(unpack(message.tool_calls ?? message.toolCalls)).map(toCall)
  if (legacyCall) {
    const sent = message.function_call_arguments_json ?? asObject(message.function_call)?.arguments
    calls.push(toCall({ name: legacyCall, arguments: sent }))
  }
  let parts = toParts(body === undefined && message.role === undefined && calls.length === 0 ? message : body)
  if (role === 'tool' && parts.every((part) => part.type === 'text') && body !== undefined) {
    parts = [toResult({ ...message, content: textOf({ role, content: parts }) })]
  }
  const reasoning = asText(message.reasoning ?? message.reasoning_content)
  // LangChain lists a call among the parts and again beside them.
  const ids = new Set(parts.map((part) => (part.type === 'tool_call' ? part.id : undefined)))
  const others = calls.filter(({ id }) => id === undefined || !ids.has(id))
  const content = [...(reasoning ? [{ type: 'reasoning', text: reasoning }] : []), ...parts, ...others]
  const plain = content.length <= 1 && content.every((part) => part.type === 'text')
  return { role, content: plain ? textOf({ role, content }) : content }
}

/** Reads one message or a list of them, also as JSON text. Undefined if there is none. */
export function toMessages(value: unknown, usualRole: string): ChatMessage[] | undefined {
  if (value === undefined || value === null || value === '') return undefined
  const list = unpack(value)
  const messages = (Array.isArray(list) ? list : [list]).map((item) => toMessage(item, usualRole))
  return messages.length > 0 ? messages : undefined
}

/** Instructions given as text or as parts, as one system message. */
export function toSystemMessage(instructions: unknown): ChatMessage {
  return toMessage({ content: instructions }, 'system')
}

/** What a message says in words. */
export function textOf({ content }: ChatMessage): string {
  if (typeof content === 'string') return content
  return content.flatMap((part) => (part.type === 'text' ? (asText(part.text) ?? []) : [])).join('\n')
}
