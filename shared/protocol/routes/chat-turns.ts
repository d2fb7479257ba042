import { z } from 'zod'
import { jsonObjectSchema } from '../../model/events/message.js'
import { cancelReasonSchema, endingSchema } from '../chat-events.js'
import { chatRequestSchema } from './chat.js'
import { confirmationSchema, holderSchema } from './confirmations.js'
import { defineRoute } from './route.js'

/** The kind of job that runs a turn. Its payload is {@link chatJobSchema}. */
export const CHAT_JOB = 'chat'
export const chatJobSchema = z.object({ turnId: z.uuid() })

const params = z.object({ id: z.uuid() })
const appName = chatRequestSchema.shape.app.unwrap()

/** A worker reads the conversation and writes to it. */
const workerAccess = { all: ['ingest', 'read'] } as const

const transcriptSchema = z.object({
  version: z.literal(1),
  messages: z.array(jsonObjectSchema).describe('What the turn added to the conversation, as AI SDK messages.'),
})
export type Transcript = z.infer<typeof transcriptSchema>

const parkedSchema = z.object({
  version: z.literal(1),
  confirmationId: z.string(),
  iteration: z.number().int(),
  calls: z
    .array(z.object({ toolCallId: z.string(), toolName: z.string(), json: z.string(), parsed: z.boolean() }))
    .min(1)
    .describe('The call that waits, then those that the model asked for after it.'),
})
/** Where a turn stopped to ask. */
export type Parked = z.infer<typeof parkedSchema>

const openedTurnSchema = z.object({
  state: z.literal('running'),
  taskId: z.string(),
  conversationId: z.string(),
  messageId: z.string(),
  message: z.string().optional(),
  userId: z.string().optional(),
  timeoutMs: z.number(),
  heartbeatMs: z.number(),
  history: z.array(jsonObjectSchema),
  waiting: z
    .object({
      parked: parkedSchema,
      confirmation: confirmationSchema,
      replied: z.boolean().describe('Whether the message was the reply, and so is nothing new to the model.'),
    })
    .optional(),
})
export type OpenedTurn = z.infer<typeof openedTurnSchema>

export const queueTurn = defineRoute({
  method: 'post',
  path: '/api/agent/turns',
  summary: 'Queue a turn that the caller will run itself',
  access: 'control',
  largeBody: true,
  body: chatRequestSchema.required({ app: true, messageId: true }),
  response: z.object({ turnId: z.string() }),
  status: 201,
})

export const openTurn = defineRoute({
  method: 'post',
  path: '/api/agent/turns/:id/open',
  summary: 'Wait a few seconds for the conversation to be free, then begin a queued turn',
  access: workerAccess,
  params,
  longPoll: 'heartbeat',
  body: z.object({ holder: holderSchema, app: appName, historyTasks: z.number().int().min(0).max(10_000) }),
  response: z.discriminatedUnion('state', [
    openedTurnSchema,
    z.object({ state: z.literal('queued') }),
    z.object({ state: z.literal('gone'), ending: endingSchema.optional() }),
  ]),
})

export const holdTurn = defineRoute({
  method: 'post',
  path: '/api/agent/turns/:id/hold',
  summary: 'Show that a turn is alive, and wait a few seconds for a cancel',
  access: workerAccess,
  params,
  longPoll: 'heartbeat',
  body: z.object({ holder: holderSchema, cancelling: z.boolean().describe('The holder knows of the cancel already.') }),
  response: z.object({ held: z.boolean(), cancel: cancelReasonSchema.optional() }),
})

export const endTurn = defineRoute({
  method: 'post',
  path: '/api/agent/turns/:id/end',
  summary: 'Save what a turn added to its conversation, and publish its last event',
  access: workerAccess,
  params,
  largeBody: true,
  body: z.object({
    holder: holderSchema,
    ending: endingSchema,
    transcript: transcriptSchema.optional().describe('Without one, a call that was waiting goes on waiting.'),
    parked: parkedSchema.optional(),
  }),
  response: z.object({ held: z.boolean(), ending: endingSchema.optional() }),
})

export const announceChatApp = defineRoute({
  method: 'post',
  path: '/api/agent/apps',
  summary: 'Name an app whose workers take chat turns',
  access: workerAccess,
  body: z.object({ name: appName }),
  response: z.object({}),
})

/** The calls of the process that runs a turn. */
export const chatTurnRoutes = [queueTurn, openTurn, holdTurn, endTurn, announceChatApp]
