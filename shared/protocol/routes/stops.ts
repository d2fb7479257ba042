import { z } from 'zod'
import { sessionIdSchema } from '../../model/events/message.js'
import { defineRoute, sessionParams } from './route.js'

/** The `toolName` of a confirmation that asks whether a paused run may go on. */
export const CONTINUE_RUN = 'tracewire.continue'
export const MAX_WATCHED_RUNS = 10_000

/** Why a paused run stops after all, given the confirmation that was not approved. */
export function refusalToContinue({ status, reason }: { status?: unknown; reason?: unknown }): string {
  if (status === 'expired') return 'Nobody answered in time.'
  return reason ? `Denied: ${reason}` : 'Denied.'
}

const stopRequestSchema = z.object({
  id: z.string(),
  sessionId: z.string(),
  action: z.enum(['stop', 'ask']).describe('"ask": pause before the next command, and raise a confirmation.'),
  reason: z.string().describe('Why it stops, or the question to ask.'),
})
export type StopRequest = z.infer<typeof stopRequestSchema>

export const stopSession = defineRoute({
  method: 'post',
  path: '/api/sessions/:id/stop',
  summary: 'Ask a run to stop before its next command. 409 if it has ended, or if its producer cannot be stopped',
  access: 'control',
  params: sessionParams,
  body: z.object({ reason: z.string().max(1000).optional().describe('For the record and for the agent.') }),
  response: z.object({ sessionId: z.string(), stopRequested: z.literal(true), stopReason: z.string() }),
  status: 202,
})

export const watchStops = defineRoute({
  method: 'post',
  path: '/api/stops/watch',
  summary: "As an agent's process, wait a few seconds for a request to stop or pause one of its runs",
  access: { any: ['ingest', 'control'] },
  largeBody: true,
  longPoll: 'heartbeat',
  body: z.object({
    sessions: z
      .array(z.object({ id: sessionIdSchema, ageMs: z.number().min(0).describe('How long the caller has run it.') }))
      .max(MAX_WATCHED_RUNS),
    known: z
      .array(stopRequestSchema.pick({ id: true, sessionId: true }))
      .max(MAX_WATCHED_RUNS)
      .default([])
      .describe('Requests that the caller has already.'),
  }),
  response: z.object({ requests: z.array(stopRequestSchema) }),
})

export const stopRoutes = [stopSession, watchStops]
