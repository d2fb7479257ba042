import { z } from 'zod'
import { sessionIdSchema } from '../../model/events/message.js'
import { chatAnswerSchema, endingSchema } from '../chat-events.js'
import { defineRoute, pageLimit } from './route.js'

const name = z.string().min(1).max(256)
const conversationId = sessionIdSchema.describe('Names the conversation.')

export const chatRequestSchema = z.object({
  app: name.optional().describe('Default: the app that the conversation has used, else any with a chat worker.'),
  sessionId: conversationId,
  message: z.string().refine((text) => text.trim() !== '', 'must not be empty'),
  messageId: name.optional().describe('Your own id for the message. Sending it again joins its turn.'),
  userId: name.optional(),
  confirmationId: name.optional().describe('Makes a "yes" count for this confirmation only.'),
})
export type ChatRequest = z.infer<typeof chatRequestSchema>

export const chat = defineRoute({
  method: 'post',
  path: '/api/agent/chat',
  summary: 'Run one chat turn and give its answer',
  access: 'control',
  largeBody: true,
  longPoll: 'answer',
  body: chatRequestSchema,
  response: chatAnswerSchema,
})

export const streamChat = defineRoute({
  method: 'post',
  path: '/api/agent/chat/stream',
  summary: 'Run one chat turn and stream its events. With Last-Event-ID, resume it',
  access: 'control',
  largeBody: true,
  body: chatRequestSchema.partial({ sessionId: true, message: true }),
  produces: ['text/event-stream'],
})

export const streamChatByGet = defineRoute({
  method: 'get',
  path: '/api/agent/chat/stream',
  summary: 'Run one chat turn and stream its events, for EventSource. With Last-Event-ID, resume it',
  access: 'control',
  query: chatRequestSchema.partial({ sessionId: true, message: true }),
  produces: ['text/event-stream'],
})

export const cancelChat = defineRoute({
  method: 'post',
  path: '/api/agent/chat/cancel',
  summary: "Cancel a conversation's running and waiting turns, or one of them",
  access: 'control',
  body: z.object({ sessionId: conversationId, messageId: name.optional() }),
  response: z.object({ cancelled: z.array(z.string()).describe('The messageId of each turn that was told to stop.') }),
})

export const listChatApps = defineRoute({
  method: 'get',
  path: '/api/agent/apps',
  summary: 'List the apps that have a chat worker connected',
  access: { any: ['read', 'control'] },
  response: z.object({ apps: z.array(z.object({ name: z.string() })) }),
})

const chatTurnSchema = z.object({
  messageId: z.string(),
  taskId: z.string().optional().describe('Absent until the turn begins.'),
  app: z.string().optional(),
  message: z.string().optional().describe('Absent if the agent went on by itself, after a decision made elsewhere.'),
  timestamp: z.string(),
  status: z.enum(['queued', 'running', 'ended']),
  ending: endingSchema.optional().describe('The last event. `completed` has the answer in `data.answer`.'),
})
export type ChatTurn = z.infer<typeof chatTurnSchema>

export const getChatConversation = defineRoute({
  method: 'get',
  path: '/api/agent/conversations/:id',
  summary: "Read a conversation's latest turns, oldest first. An unknown one has none",
  access: { any: ['read', 'control'] },
  params: z.object({ id: conversationId }),
  query: z.object({ limit: pageLimit(100) }),
  response: z.object({ sessionId: z.string(), turns: z.array(chatTurnSchema) }),
})

export const chatRoutes = [chat, streamChat, streamChatByGet, cancelChat, listChatApps, getChatConversation]
