import { asObject, asText, type Fields, objectsIn } from '../fields.js'
import { NAMES } from './attribute-names.js'
import { firstOf, unflatten, unpack } from './attribute-values.js'
import { type ChatMessage, toMessages } from './chat-message.js'
import type { SentSpan } from './emitters/emitter.js'
import { isLangChainCall } from './langchain-messages.js'
import { replyMessages, requestMessages, withSystem } from './provider-messages.js'

const MESSAGE_EVENT = /^gen_ai\.(system|developer|user|assistant|tool)\.message$/
const CHOICE_EVENT = 'gen_ai.choice'

/** An attribute of the span or, as some versions of the conventions have it, of its events. */
function onSpanOrEvent({ attributes, events }: SentSpan, key: string): unknown {
  if (attributes[key] !== undefined) return attributes[key]
  const values = events.map((event) => event.attributes[key]).filter((value) => value !== undefined)
  return values.length > 1 ? values.flatMap(unpack) : values[0]
}

/** The conventions before 1.37 had one event a message. Pydantic AI put that list into an attribute. */
function eventBodies({ attributes, events }: SentSpan): { name: string; body: Fields }[] {
  const listed = objectsIn(unpack(attributes.events)).map((body) => ({ name: asText(body['event.name']) ?? '', body }))
  const sent = events.map(({ name, attributes: fields }) => {
    return { name, body: asObject(unpack(fields['gen_ai.event.content'])) ?? fields }
  })
  return [...sent, ...listed]
}

function promptEvents(span: SentSpan): Fields[] {
  return eventBodies(span).flatMap(({ name, body }) => {
    const role = MESSAGE_EVENT.exec(name)?.[1]
    return role ? { role, ...body } : []
  })
}

function choiceEvents(span: SentSpan): Fields[] {
  const choices = eventBodies(span).filter(({ name }) => name === CHOICE_EVENT)
  return choices.map(({ body }) => {
    const message = asObject(unpack(body.message) ?? unflatten(body, 'message'))
    const isMessage = message && ['role', 'content', 'tool_calls'].some((field) => field in message)
    return { role: 'assistant', ...(isMessage ? message : { ...body, content: body.message ?? body.content }) }
  })
}

function aiSdkReply(attributes: Fields): Fields | undefined {
  const content = firstOf(attributes, ['ai.response.text', 'ai.response.object', 'ai.result.text', 'ai.result.object'])
  const toolCalls = firstOf(attributes, ['ai.response.toolCalls', 'ai.result.toolCalls'])
  const reasoning = attributes['ai.response.reasoning']
  return content || toolCalls || reasoning ? { role: 'assistant', content, toolCalls, reasoning } : undefined
}

/** The messages that a span was given, in any convention. */
export function inputMessages(span: SentSpan): ChatMessage[] | undefined {
  const { attributes } = span
  const user = (value: unknown): ChatMessage[] | undefined => toMessages(value, 'user')
  const plain = attributes['input.value']
  const messages =
    // Instrumentations leave tool calls out of the messages that they make of LangChain's.
    (isLangChainCall(plain) ? requestMessages(plain) : undefined) ??
    user(onSpanOrEvent(span, 'gen_ai.input.messages')) ??
    user(attributes['ai.prompt.messages']) ??
    user(unflatten(attributes, 'llm.input_messages')) ??
    user(objectsIn(unflatten(attributes, 'gen_ai.prompt'))) ??
    user(promptEvents(span)) ??
    requestMessages(firstOf(attributes, ['ai.prompt', 'gcp.vertex.agent.llm_request'])) ??
    requestMessages(onSpanOrEvent(span, 'gen_ai.prompt')) ??
    user(onSpanOrEvent(span, 'gen_ai.prompt')) ??
    user(attributes['llm.prompts'] ?? unflatten(attributes, 'llm.prompts'))
  const instructions = firstOf(attributes, NAMES.systemPrompt) ?? onSpanOrEvent(span, 'gen_ai.system_instructions')
  return withSystem(instructions, messages)
}

/** The messages that a span answered with, in any convention. */
export function outputMessages(span: SentSpan): ChatMessage[] | undefined {
  const { attributes } = span
  const reply = (value: unknown): ChatMessage[] | undefined => toMessages(value, 'assistant')
  const plain = attributes['output.value']
  return (
    (isLangChainCall(plain) ? replyMessages(plain) : undefined) ??
    reply(onSpanOrEvent(span, 'gen_ai.output.messages')) ??
    reply(aiSdkReply(attributes)) ??
    reply(unflatten(attributes, 'llm.output_messages')) ??
    reply(objectsIn(unflatten(attributes, 'gen_ai.completion'))) ??
    reply(choiceEvents(span)) ??
    reply(asObject(unpack(attributes['gcp.vertex.agent.llm_response']))?.content) ??
    replyMessages(onSpanOrEvent(span, 'gen_ai.completion')) ??
    reply(onSpanOrEvent(span, 'gen_ai.completion'))
  )
}
