import { asObject, objectsIn } from '../fields.js'
import { NAMES } from './attribute-names.js'
import { firstOf, unpack } from './attribute-values.js'
import { type ChatMessage, textOf } from './chat-message.js'
import type { SpanView } from './emitters/emitter.js'
import { inputMessages, outputMessages } from './find-messages.js'
import { fromLangChain, stateUpdateOf, toolMessageOf } from './langchain-messages.js'
import { messagesIn, replyMessages, requestMessages } from './provider-messages.js'

/** A tool's arguments or result, from an emitter that reports them as a message. */
function fromMessage(messages: ChatMessage[] | undefined): unknown {
  const content = messages?.at(-1)?.content
  const [part] = Array.isArray(content) && content.length === 1 ? content : []
  return unpack(part?.arguments ?? part?.result ?? content)
}

/** A graph's state with its messages as they are read everywhere else. Any other value stays as it is. */
function readable(value: unknown): unknown {
  const state = asObject(stateUpdateOf(value))
  const serialised = objectsIn(state?.messages).some((message) => fromLangChain(message))
  return serialised ? { ...state, messages: messagesIn(state?.messages, 'user') } : value
}

/** What went into a span: a conversation for a model, arguments for a tool. */
export function inputOf(span: SpanView): unknown {
  // A stream with `repeats=abridge` has read it already.
  const { abridged, messages } = span.data
  const state = asObject(asObject(abridged)?.state)
  if (abridged !== undefined) return state ? { ...state, messages } : messages
  const plain = (): unknown => unpack(firstOf(span.attributes, NAMES.input))
  if (span.role === 'llm') return inputMessages(span) ?? requestMessages(plain()) ?? plain()
  if (span.role !== 'tool') return inputMessages(span) ?? readable(plain())
  return unpack(firstOf(span.attributes, NAMES.toolInput)) ?? plain() ?? fromMessage(inputMessages(span))
}

/** What came out of a span: messages for a model, the result for a tool. */
export function outputOf(span: SpanView): unknown {
  const plain = (): unknown => unpack(firstOf(span.attributes, NAMES.output))
  if (span.role === 'llm') return outputMessages(span) ?? replyMessages(plain()) ?? plain()
  if (span.role !== 'tool') return outputMessages(span) ?? readable(plain())
  const result = unpack(firstOf(span.attributes, NAMES.toolOutput)) ?? plain() ?? fromMessage(outputMessages(span))
  return unpack(toolMessageOf(result)?.content) ?? result
}

/** The last words of a role, if the value is a conversation or holds one. Any other value is returned as it is. */
export function lastWords(value: unknown, role: 'user' | 'assistant'): unknown {
  const messages = messagesIn(
    asObject(value)?.messages ?? (fromLangChain(value) || Array.isArray(value) ? value : []),
    role,
  )
  return messages ? wordsOf(messages, role) : value
}

/** The last words of a role in a conversation. */
export function wordsOf(messages: ChatMessage[], role: 'user' | 'assistant'): string | undefined {
  const spoken = messages.findLast((message) => message.role === role && textOf(message) !== '')
  return spoken && textOf(spoken)
}
