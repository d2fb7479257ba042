import { z } from 'zod'
import { confirmationSchema } from './routes/confirmations.js'

const turnNames = {
  taskId: z.string().describe('The session that holds the trace. A reply to a confirmation shares it.'),
  messageId: z.string(),
}

export const chatAnswerSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('execute'), message: z.string(), ...turnNames }),
  z.object({
    type: z.literal('confirm'),
    message: z.string(),
    risk: z.string(),
    preview: z.string(),
    pendingConfirmation: confirmationSchema,
    ...turnNames,
  }),
])

/** The agent's text, or a call that waits for the user's reply. */
export type ChatAnswer = z.infer<typeof chatAnswerSchema>

export const cancelReasonSchema = z.enum(['user_cancelled', 'client_disconnected', 'timeout', 'server_shutdown'])
export type CancelReason = z.infer<typeof cancelReasonSchema>

/** The last event of a turn. Every turn has exactly one. */
export const endingSchema = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('completed'),
    data: z.object({
      messageId: z.string(),
      totalDuration: z.number(),
      iterations: z.number(),
      toolCalls: z.number(),
      answer: chatAnswerSchema,
    }),
  }),
  z.object({
    type: z.literal('cancelled'),
    data: z.object({ reason: cancelReasonSchema, partialContent: z.string().optional() }),
  }),
  z.object({
    type: z.literal('error'),
    data: z.object({
      code: z.string(),
      message: z.string(),
      recoverable: z.boolean(),
      details: z.unknown().optional(),
    }),
  }),
])
export type Ending = z.infer<typeof endingSchema>

type EndingData<Type> = Extract<Ending, { type: Type }>['data']

/** The `data` of each event of the chat vocabulary. Durations are in milliseconds. */
export interface ChatEventData {
  processing_started: { messageId: string; conversationId?: string; message?: string; userId?: string; app?: string }
  knowledge_retrieved: { documentCount: number; categories: string[] }
  confirmation_check: { description: string }
  iteration_started: { iteration: number; maxIterations: number }
  iteration_completed: { iteration: number; maxIterations: number; duration: number; toolCallCount: number }
  tool_call_started: { toolCallId: string; toolName: string; arguments: unknown }
  tool_call_completed: { toolCallId: string; toolName: string; success: boolean; duration: number; result?: unknown }
  tool_error: { toolCallId: string; toolName: string; error: string; recoverable: boolean }
  content_chunk: { content: string; isComplete: boolean }
  decision: { reason: string; completed: boolean }
  completed: EndingData<'completed'>
  max_iterations: { iterations: number; partialContent?: string }
  cancelled: EndingData<'cancelled'>
  error: EndingData<'error'>
  heartbeat: { serverTime: number }
}

export type ChatEventType = keyof ChatEventData

/** An event before it has its place in a turn. */
export type ChatEventBody<Type extends ChatEventType = ChatEventType> = {
  [Each in Type]: { type: Each; data: ChatEventData[Each] }
}[Type]

/** An event of a turn, as `onEvent` and the chat stream give it. `sessionId` names the conversation. */
export type ChatEvent = ChatEventBody & { id: string; timestamp: number; sessionId: string; taskId: string }

function factory<Type extends ChatEventType>(type: Type): (data: ChatEventData[Type]) => ChatEventBody<Type> {
  return (data) => ({ type, data })
}

/**
 * One typed factory for each event of the chat vocabulary.
 *
 * @example chatEvents.iterationStarted({ iteration: 1, maxIterations: 10 })
 */
export const chatEvents = {
  processingStarted: factory('processing_started'),
  knowledgeRetrieved: factory('knowledge_retrieved'),
  confirmationCheck: factory('confirmation_check'),
  iterationStarted: factory('iteration_started'),
  iterationCompleted: factory('iteration_completed'),
  toolCallStarted: factory('tool_call_started'),
  toolCallCompleted: factory('tool_call_completed'),
  toolError: factory('tool_error'),
  contentChunk: factory('content_chunk'),
  decision: factory('decision'),
  completed: factory('completed'),
  maxIterations: factory('max_iterations'),
  cancelled: factory('cancelled'),
  error: factory('error'),
  heartbeat: factory('heartbeat'),
}

/** How the producer's id of every chat event of a turn begins. A task may hold several turns. */
export function turnPrefix(turnId: string): string {
  return `turn:${turnId}:`
}

/** The producer's id of a turn's last event. */
export function endingId(turnId: string): string {
  return `${turnPrefix(turnId)}end`
}

/** The producer's id of a turn's first event. */
export function startId(turnId: string): string {
  return `${turnPrefix(turnId)}start`
}
