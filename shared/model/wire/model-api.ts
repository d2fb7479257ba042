import { asObject, type Fields, objectsIn } from '../trace/fields.js'
import type { Hosted } from './hosted-tools.js'

/** What a trace shows of an answer. `usage` is in the provider's spelling. */
export interface Answer {
  text: string
  output: unknown
  usage?: Fields
  model?: string
  finishReason?: string
}

/** Streamed text. It is empty for a piece of a tool call. */
export interface Delta {
  text: string
  kind: 'text' | 'thinking'
}

/** Puts a stream's events together as the body that the same request would get without streaming. */
export interface Assembler {
  add(event: Fields): Delta[]
  body(): Fields
  /** Whether the model has said all that it will. Usage may still follow. */
  readonly finished: boolean
}

/** One API on the wire. Its readers take any JSON object and change none. */
export interface ModelApi {
  name: string
  vendor: string
  /** The end of the URL's path. */
  path: string
  /** Splits a request into the conversation, led by its system prompt, and all else. Undefined if it is not of this API. */
  readRequest(request: Fields): { messages: unknown[]; settings: Fields } | undefined
  hostedTools(request: Fields): Hosted[]
  withSystemPrompt(request: Fields, systemPrompt: string): Fields
  /** The fields in which an answer only repeats its request. */
  echoes: string[]
  readAnswer(body: Fields): Answer
  assemble(): Assembler
  /** A stream that assembles to `body`: the events with its content, and those that end it. */
  toEvents(body: Fields): { content: Fields[]; end: Fields[] }
  /** The types of a stream's last event. An API without them ends a stream with `[DONE]`. */
  lastEvents?: string[]
}

export const textIn = (value: unknown): string => (typeof value === 'string' ? value : '')

/** The text of a message's content, which is text or a list of parts. */
export const contentText = (content: unknown): string =>
  textIn(content) ||
  objectsIn(content)
    .map((part) => textIn(part.text))
    .join('')

export const isSystemMessage = (message: unknown): boolean =>
  ['system', 'developer'].includes(textIn(asObject(message)?.role))

/** A conversation led by a system prompt that the API keeps apart. */
export const ledBy = (system: unknown, messages: unknown[]): unknown[] =>
  system ? [{ role: 'system', content: system }, ...messages] : messages

/** The fields that have a value. In a stream, null means that a field has not changed. */
export const present = (fields: unknown): Fields =>
  Object.fromEntries(
    Object.entries(asObject(fields) ?? {}).filter(([, value]) => value !== null && value !== undefined),
  )

/** Usage with the service tier, which decides the price and which OpenAI puts beside it. */
export const usageWithTier = ({ usage, service_tier }: Fields): Fields | undefined =>
  asObject(usage) && { service_tier, ...asObject(usage) }
