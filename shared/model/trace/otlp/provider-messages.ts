import { asObject, type Fields, objectsIn } from '../fields.js'
import { unpack } from './attribute-values.js'
import { type ChatMessage, toMessages, toSystemMessage } from './chat-message.js'
import { fromLangChain, generationsOf } from './langchain-messages.js'

const PAIR_ROLES = new Set(['user', 'human', 'assistant', 'ai', 'system'])

const isMessage = (item: Fields): boolean => typeof item.role === 'string' || fromLangChain(item) !== undefined

/** The messages in a value that is one, a list of them, or LangChain's batch of one list. */
export function messagesIn(value: unknown, usualRole: string): ChatMessage[] | undefined {
  const list = [value].flat().flatMap((item) => {
    // Python also writes a message as a pair of role and text.
    const isPair = Array.isArray(item) && item.length === 2 && PAIR_ROLES.has(item[0])
    return isPair ? { role: item[0], content: item[1] } : item
  })
  return objectsIn(list).some(isMessage) ? toMessages(list, usualRole) : undefined
}

/** Puts instructions before a conversation that has none. */
export function withSystem(instructions: unknown, messages: ChatMessage[] | undefined): ChatMessage[] | undefined {
  if (!instructions || messages?.[0]?.role === 'system') return messages
  return [toSystemMessage(instructions), ...(messages ?? [])]
}

/** The prompt in a request to a provider or a framework. Undefined if the value is not one. */
export function requestMessages(value: unknown): ChatMessage[] | undefined {
  const request = unpack(value)
  const { system, instructions, config, messages, contents, prompt, input } = asObject(request) ?? {}
  const said = messages ?? contents ?? prompt ?? input
  const conversation =
    messagesIn(request, 'user') ??
    messagesIn(said, 'user') ??
    toMessages(typeof said === 'string' && messages === undefined ? { content: said } : (messages ?? contents), 'user')
  return withSystem(system ?? instructions ?? asObject(config)?.system_instruction, conversation)
}

/** The answer in a response of a provider or a framework. Undefined if the value is not one. */
export function replyMessages(value: unknown): ChatMessage[] | undefined {
  const response = unpack(value)
  const { choices, candidates, output, text, toolCalls } = asObject(response) ?? {}
  const offered = objectsIn(choices ?? candidates).map((one) => one.message ?? one.content ?? one.text)
  // The Responses API lists calls beside messages, with no role.
  const items = objectsIn(output ?? response).map((item) =>
    item.type === 'function_call' ? { role: 'assistant', content: [item] } : item,
  )
  return (
    toMessages(generationsOf(response) ?? offered, 'assistant') ??
    messagesIn(items, 'assistant') ??
    messagesIn(response, 'assistant') ??
    (typeof text === 'string' || Array.isArray(toolCalls) ? toMessages({ text, toolCalls }, 'assistant') : undefined)
  )
}
