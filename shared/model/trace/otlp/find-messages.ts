import { asObject, asText, type Fields } from '../fields.js'
import { NAMES } from './attribute-names.js'
import { firstOf, objectsIn, unflatten, unpack } from './attribute-values.js'
import { type ChatMessage, toMessages, toSystemMessage } from './chat-message.js'
import type { SpanView } from './span-view.js'

const MESSAGE_EVENT = /^gen_ai\.(system|developer|user|assistant|tool)\.message$/
const CHOICE_EVENT = 'gen_ai.choice'

/** An attribute of the span or, as some versions of the conventions have it, of its events. */
function onSpanOrEvent({ attributes, events }: SpanView, key: string): unknown {
  if (attributes[key] !== undefined) return attributes[key]
  const values = events.map((event) => event.attributes[key]).filter((value) => value !== undefined)
  return values.length > 1 ? values.flatMap(unpack) : values[0]
}

/** The conventions before 1.37 had one event a message. Pydantic AI put that list into an attribute. */
function eventBodies({ attributes, events }: SpanView): { name: string; body: Fields }[] {
  const listed = objectsIn(unpack(attributes.events)).map((body) => ({ name: asText(body['event.name']) ?? '', body }))
  const sent = events.map(({ name, attributes: fields }) => {
    return { name, body: asObject(unpack(fields['gen_ai.event.content'])) ?? fields }
  })
  return [...sent, ...listed]
}

function promptEvents(span: SpanView): Fields[] {
  return eventBodies(span).flatMap(({ name, body }) => {
    const role = MESSAGE_EVENT.exec(name)?.[1]
    return role ? { role, ...body } : []
  })
}

function choiceEvents(span: SpanView): Fields[] {
  const choices = eventBodies(span).filter(({ name }) => name === CHOICE_EVENT)
  return choices.map(({ body }) => {
    const message = asObject(unpack(body.message) ?? unflatten(body, 'message'))
    const isMessage = message && ['role', 'content', 'tool_calls'].some((field) => field in message)
    return { role: 'assistant', ...(isMessage ? message : { ...body, content: body.message ?? body.content }) }
  })
}

/** The prompt of a request as the AI SDK and Google's ADK record it. */
function requestMessages(value: unknown): ChatMessage[] | undefined {
  const { system, config, messages, contents, prompt } = asObject(unpack(value)) ?? {}
  const said = typeof prompt === 'string' ? { content: prompt } : prompt
  return withSystem(system ?? asObject(config)?.system_instruction, toMessages(messages ?? contents ?? said, 'user'))
}

function withSystem(instructions: unknown, messages: ChatMessage[] | undefined): ChatMessage[] | undefined {
  if (!instructions || messages?.[0]?.role === 'system') return messages
  return [toSystemMessage(instructions), ...(messages ?? [])]
}

function aiSdkReply(attributes: Fields): Fields | undefined {
  const content = firstOf(attributes, ['ai.response.text', 'ai.response.object', 'ai.result.text', 'ai.result.object'])
  const toolCalls = firstOf(attributes, ['ai.response.toolCalls', 'ai.result.toolCalls'])
  const reasoning = attributes['ai.response.reasoning']
  return content || toolCalls || reasoning ? { role: 'assistant', content, toolCalls, reasoning } : undefined
}

/** The messages that a span was given, in any convention. */
export function inputMessages(span: SpanView): ChatMessage[] | undefined {
  const { attributes } = span
  const user = (value: unknown): ChatMessage[] | undefined => toMessages(value, 'user')
  const messages =
    user(onSpanOrEvent(span, 'gen_ai.input.messages')) ??
    user(attributes['ai.prompt.messages']) ??
    user(unflatten(attributes, 'llm.input_messages')) ??
    user(objectsIn(unflatten(attributes, 'gen_ai.prompt'))) ??
    user(promptEvents(span)) ??
    requestMessages(firstOf(attributes, ['ai.prompt', 'gcp.vertex.agent.llm_request'])) ??
    user(onSpanOrEvent(span, 'gen_ai.prompt')) ??
    user(attributes['llm.prompts'] ?? unflatten(attributes, 'llm.prompts'))
  const instructions = firstOf(attributes, NAMES.systemPrompt) ?? onSpanOrEvent(span, 'gen_ai.system_instructions')
  return withSystem(instructions, messages)
}

/** The messages that a span answered with, in any convention. */
export function outputMessages(span: SpanView): ChatMessage[] | undefined {
  const { attributes } = span
  const reply = (value: unknown): ChatMessage[] | undefined => toMessages(value, 'assistant')
  return (
    reply(onSpanOrEvent(span, 'gen_ai.output.messages')) ??
    reply(aiSdkReply(attributes)) ??
    reply(unflatten(attributes, 'llm.output_messages')) ??
    reply(objectsIn(unflatten(attributes, 'gen_ai.completion'))) ??
    reply(choiceEvents(span)) ??
    reply(asObject(unpack(attributes['gcp.vertex.agent.llm_response']))?.content) ??
    reply(onSpanOrEvent(span, 'gen_ai.completion'))
  )
}
