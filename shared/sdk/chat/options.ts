import type { CallSettings, LanguageModel, streamText } from 'ai'
import type { ChatAnswer, ChatEvent } from '../../protocol/chat-events.js'
import type { Confirmation } from '../../protocol/routes/confirmations.js'
import type { Awaitable } from '../api/task.js'
import type { Tracer } from '../api/tracer.js'
import type { TracedTool } from '../integrations/ai/trace-tools.js'

export interface KnowledgeDocument {
  content: string
  category?: string
}

/** Finds what the model should know for a message. The documents are added to the system prompt. */
export type Retriever = (
  query: string,
  context: { sessionId: string; userId?: string; signal: AbortSignal },
) => Awaitable<readonly (KnowledgeDocument | string)[]>

export interface ChatAgentOptions {
  /** Says where Tracewire is, and which app this is. Default: a tracer made from the environment. */
  tracer?: Tracer
  /** The name under which the HTTP routes find this agent. Default: the tracer's `app`. */
  app?: string
  model: LanguageModel
  system?: string
  /** AI SDK tools. One with `requiresConfirmation`, `riskLevel: 'high'` or `needsApproval` runs only once approved. */
  tools?: Record<string, TracedTool>
  /** How the user is asked to confirm a call: in English (the default), in Chinese, or in words of your own. */
  confirmationQuestion?: 'en' | 'zh' | ((confirmation: Confirmation) => string)
  retriever?: Retriever
  /** Model calls for one message, counting those after a confirmation. Default 10. */
  maxIterations?: number
  /** The time limit of a turn, if shorter than the server's. */
  timeoutMs?: number
  /** How many earlier exchanges the model sees. Default 20. */
  historyLength?: number
  /** Passed to the AI SDK with every model call. */
  settings?: Omit<CallSettings, 'abortSignal'> & Pick<Parameters<typeof streamText>[0], 'providerOptions'>
  /** Hears the events of every turn that this process runs. */
  onEvent?: (event: ChatEvent) => unknown
}

export interface ChatOptions {
  /** Names the conversation. */
  sessionId: string
  /** It is not awaited, and what it throws does not reach the turn. */
  onEvent?: (event: ChatEvent) => unknown
  /** Need not be given. If it is, a "yes" counts for that confirmation only. */
  pendingConfirmation?: { id: string }
  /** Runs the risky calls that the model makes in this turn without asking. */
  skipConfirmation?: boolean
  userId?: string
  /** Cancels the turn. Its reason may be one of those of the `cancelled` event. */
  signal?: AbortSignal
}

/** A tool-calling agent that keeps nothing between messages. */
export interface ChatAgent {
  /**
   * Runs one turn in this process.
   *
   * @throws an error whose `code` is `turn_cancelled`, `turn_timeout`, `model_error`, `unreachable` or the server's.
   */
  chat(message: string, options: ChatOptions): Promise<ChatAnswer>
  /** Resolves once the HTTP routes can reach this agent. */
  ready(): Promise<void>
  /** Keeps the process alive for turns that come over HTTP, until the tracer is shut down. */
  serve(): Promise<void>
  /** Takes no more turns from the HTTP routes. Shuts the tracer down too, if the agent made it. */
  close(): Promise<void>
}
