import type { Answer, ScriptedUsage, Turn } from '../../../infra/demo/model/script.js'

/** `inputTokens` includes cache reads and writes, and `outputTokens` includes reasoning, whichever API carries them. */
export interface ProviderUsage extends ScriptedUsage {
  cacheWriteTokens?: number
  /** The part of `cacheWriteTokens` that is kept for an hour. Messages only. */
  cacheWrite1hTokens?: number
}

export interface ProviderAnswer extends Answer {
  usage?: ProviderUsage | false
  serviceTier?: string
  /** A web search that the provider ran itself for this answer. Responses and Messages only. */
  webSearch?: string
  /** Ends a stream with an error event, after the text. */
  streamError?: string
}

export type ProviderReply = ProviderAnswer | { status: number; error: string }

/** An answer in one API's form: as a body, and as the frames before and after `beforeEnd`. */
export interface WireAnswer {
  whole: object
  frames: string[]
  end: string[]
}

export interface ProviderApi {
  name: 'chat' | 'responses' | 'messages'
  /** The request's conversation as Chat Completions messages, with one assistant message for each answer. */
  messages(body: Loose): { role: string; content?: unknown }[]
  answer(body: Loose, answer: ProviderAnswer, usage: ProviderUsage | undefined): WireAnswer
}

export type ProviderTurn = Turn & { api: ProviderApi['name']; body: Loose }
export type ProviderScript = (turn: ProviderTurn) => ProviderReply | Promise<ProviderReply>

/** JSON as a client sent it. */
export type Loose = ReturnType<typeof JSON.parse>

export const pieces = (text = '') => text.match(/(?:\s*\S+){1,6}|\s+/gu) ?? []
export const newId = (prefix: string) => `${prefix}_${crypto.randomUUID().slice(0, 8)}`
export const typedFrame = (event: { type: string }) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`
