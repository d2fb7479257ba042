import { z } from 'zod'
import { jobNameSchema, jobOutcomeSchema, topicSchema, WORK_VERSION } from '../jobs/job.js'
import { defineRoute } from './route.js'

/** A worker reads recorded snapshots and writes events, so its key needs both scopes. */
const access = { all: ['ingest', 'read'] } as const

const held = z.object({
  version: z.literal(WORK_VERSION, `this server speaks version ${WORK_VERSION} of the worker protocol`),
  id: jobNameSchema.describe('The job.'),
  lease: jobNameSchema.describe(
    'Made up by the worker for each claim, so that a call whose answer was lost can be repeated.',
  ),
})

const claimedSchema = z.object({
  kind: z.string(),
  sessionId: z.string(),
  attempt: z.number(),
  parts: z.number().describe('The payload is JSON, cut into this many parts.'),
  firstPart: z.string().describe('Base64.'),
  heartbeatMs: z.number(),
})
export type Claimed = z.infer<typeof claimedSchema>

export const workFeed = defineRoute({
  method: 'get',
  path: '/api/work/feed',
  summary: 'Listen as a worker for one kind of job of one app',
  access,
  query: topicSchema,
  produces: ['text/event-stream'],
})

export const claimWork = defineRoute({
  method: 'post',
  path: '/api/work/claim',
  summary: 'Take an offered job',
  access,
  body: held,
  response: z.object({ job: claimedSchema.nullable().describe('Null if the job is gone or another worker has it.') }),
})

export const readWork = defineRoute({
  method: 'post',
  path: '/api/work/read',
  summary: "Read one part of a claimed job's payload",
  access,
  body: held.extend({ part: z.number().int().min(0) }),
  response: z.object({ part: z.string().nullable().describe('Base64. Null if the lease is no longer held.') }),
})

export const heartbeatWork = defineRoute({
  method: 'post',
  path: '/api/work/heartbeat',
  summary: 'Keep a claimed job',
  access,
  body: held,
  response: z.object({
    held: z.boolean().describe('False tells the worker to stop at once.'),
    cancel: z.string().optional().describe('Why the job should stop, if it was cancelled.'),
  }),
})

export const finishWork = defineRoute({
  method: 'post',
  path: '/api/work/finish',
  summary: 'Report how a claimed job ended',
  access,
  largeBody: true,
  body: held.extend({ outcome: jobOutcomeSchema }),
  response: z.object({ held: z.boolean() }),
})

export const workRoutes = [workFeed, claimWork, readWork, heartbeatWork, finishWork]
