import { asObject, type Fields } from '../fields.js'
import { NAMES } from './attribute-names.js'
import { firstOf, objectsIn, unpack } from './attribute-values.js'
import { type ChatMessage, textOf, toMessages } from './chat-message.js'
import { inputMessages, outputMessages } from './find-messages.js'
import type { SpanView } from './span-view.js'

/** A tool's arguments or result, from an emitter that reports them as a message. */
function fromMessage(messages: ChatMessage[] | undefined): unknown {
  const content = messages?.at(-1)?.content
  const [part] = Array.isArray(content) && content.length === 1 ? content : []
  return unpack(part?.arguments ?? part?.result ?? content)
}

/** What went into a span: a conversation for a model, arguments for a tool. */
export function inputOf(span: SpanView): unknown {
  const plain = (): unknown => unpack(firstOf(span.attributes, NAMES.input))
  if (span.role !== 'tool') return inputMessages(span) ?? plain()
  return unpack(firstOf(span.attributes, NAMES.toolInput)) ?? plain() ?? fromMessage(inputMessages(span))
}

/** What came out of a span: messages for a model, the result for a tool. */
export function outputOf(span: SpanView): unknown {
  const plain = (): unknown => unpack(firstOf(span.attributes, NAMES.output))
  if (span.role !== 'tool') return outputMessages(span) ?? plain()
  return unpack(firstOf(span.attributes, NAMES.toolOutput)) ?? plain() ?? fromMessage(outputMessages(span))
}

/** The last words of a role, if the value is a conversation or holds one. Any other value is returned as it is. */
export function lastWords(value: unknown, role: 'user' | 'assistant'): unknown {
  const list: Fields[] = objectsIn(asObject(value)?.messages ?? value)
  if (!list.some((item) => typeof item.role === 'string')) return value
  const spoken = toMessages(list, role)?.findLast((message) => message.role === role && textOf(message) !== '')
  return spoken && textOf(spoken)
}
