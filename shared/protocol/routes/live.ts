import { z } from 'zod'
import { levelSchema, monitorEventSchema } from '../../model/events/event.js'
import { sessionIdSchema } from '../../model/events/message.js'
import { sessionSchema } from '../../model/trace/session.js'
import { defineRoute, sessionParams } from './route.js'

const sessionUpdateSchema = z.object({
  type: z.literal('session_update'),
  sessionId: z.string(),
  data: sessionSchema.pick({ status: true, currentPhase: true, resources: true }),
})
export type SessionUpdateMessage = z.infer<typeof sessionUpdateSchema>

/** A `session_update` of `GET /api/stream`. */
const announcementSchema = sessionUpdateSchema.extend({
  userId: z.string().optional(),
  session: sessionSchema.optional().describe('Left out when it is larger than 64 KB.'),
})
export type Announcement = z.infer<typeof announcementSchema>

/** What a client sends on the WebSocket. */
export const socketRequestSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('subscribe'), sessionId: sessionIdSchema, after: z.string().nullish() }),
  z.object({ type: z.literal('unsubscribe'), sessionId: sessionIdSchema }),
])
export type SocketRequest = z.infer<typeof socketRequestSchema>

/** What the server sends on the WebSocket. */
const socketMessageSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('monitor_event'), sessionId: z.string(), event: monitorEventSchema }),
  sessionUpdateSchema,
  z.object({ type: z.literal('error'), sessionId: z.string().optional(), error: z.string(), code: z.string() }),
])
export type SocketMessage = z.infer<typeof socketMessageSchema>

export const streamSession = defineRoute({
  method: 'get',
  path: '/api/sessions/:id/stream',
  summary: "A session's events as SSE, from the first or after `Last-Event-ID`, and on into live ones.",
  access: 'read',
  viewers: true,
  params: sessionParams,
  query: z.object({
    after: z.string().optional().describe('An event id. The `Last-Event-ID` header wins over it.'),
    until: z.literal('end').optional().describe('Close after the final status, and answer a later reconnect with 204.'),
    level: levelSchema.optional().describe('The lowest level to send.'),
    types: z.string().optional().describe('The event types to send, comma-separated.'),
    repeats: z
      .enum(['refer', 'abridge'])
      .optional()
      .describe(
        'Send each message of a prompt once, and refer to it afterwards. `abridge` does so for OTLP spans too.',
      ),
  }),
  produces: ['text/event-stream'],
})

export const streamProject = defineRoute({
  method: 'get',
  path: '/api/stream',
  summary: 'A `session_update` as SSE for every session of the project that changes.',
  access: 'read',
  viewers: true,
  produces: ['text/event-stream'],
})

export const openSocket = defineRoute({
  method: 'get',
  path: '/ws',
  summary: 'A WebSocket that follows many sessions. Also served at `/`.',
  access: 'read',
  viewers: true,
})

export const liveRoutes = [streamSession, streamProject, openSocket]
