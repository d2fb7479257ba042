import { z } from 'zod'
import { monitorEventSchema } from '../../model/events/event.js'
import { parseEventId } from '../../model/events/event-id.js'
import { messageSchema } from '../../model/events/message.js'
import { sessionSchema } from '../../model/trace/session.js'
import { defineRoute, pageLimit, sessionParams } from './route.js'

export const postEvents = defineRoute({
  method: 'post',
  path: '/api/events',
  summary: 'Send one message, an array or JSON Lines, optionally gzip. Answers once JetStream has them.',
  access: 'ingest',
  consumes: ['application/json', 'application/x-ndjson'],
  body: z.union([messageSchema, z.array(messageSchema)]),
  status: 202,
  response: z.object({
    accepted: z.int(),
    rejected: z.array(z.object({ index: z.int().describe('From 0; blank lines do not count.'), error: z.string() })),
  }),
})

export const getSession = defineRoute({
  method: 'get',
  path: '/api/sessions/:id',
  summary: 'One session, up to its newest accepted event.',
  access: 'read',
  viewers: true,
  params: sessionParams,
  response: sessionSchema,
})

export const listEvents = defineRoute({
  method: 'get',
  path: '/api/sessions/:id/events',
  summary: "A page of a session's events, in order. A page of very large events is shorter than `limit`.",
  access: 'read',
  viewers: true,
  params: sessionParams,
  query: z.object({ after: z.string().optional().describe('An event id.'), limit: pageLimit(1000) }),
  response: z.object({
    events: z.array(monitorEventSchema),
    nextCursor: z.string().nullable().describe('The next `after`; null at the end.'),
  }),
})

export const listDeadLetters = defineRoute({
  method: 'get',
  path: '/api/dead-letters',
  summary: 'What could not be stored, and why, newest first.',
  access: 'read',
  query: z.object({
    cursor: z.string().refine(parseEventId, 'not a nextCursor of this route').optional(),
    limit: pageLimit(100),
  }),
  response: z.object({
    deadLetters: z.array(
      z.object({
        id: z.string(),
        sessionId: z.string().nullable(),
        subject: z.string(),
        reason: z.string(),
        receivedAt: z.string(),
        body: z.string().describe('Its first 4,096 characters. The table `dead_letters` has all of it.'),
        bodyBytes: z.int(),
      }),
    ),
    nextCursor: z.string().nullable(),
  }),
})

export const eventRoutes = [postEvents, getSession, listEvents, listDeadLetters]
