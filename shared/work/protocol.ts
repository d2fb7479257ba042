import { z } from 'zod'
import { jobOutcomeSchema, WORK_VERSION } from './job.js'

const name = z.string().min(1).max(256)

/** What a worker listens for: one kind of job for one app. */
export const topicSchema = z.object({ kind: name, app: name })
export type Topic = z.infer<typeof topicSchema>

/** What a listening worker is told. Notices may be lost or repeated; the calls below decide. */
export const noticeSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('offer'), id: name }),
  z.object({ type: z.literal('cancel'), id: name, reason: z.string() }),
])
export type Notice = z.infer<typeof noticeSchema>

const held = z.object({
  version: z.literal(WORK_VERSION, `this server speaks version ${WORK_VERSION} of the worker protocol`),
  id: name.describe('The job.'),
  lease: name.describe('Made up by the worker for each claim, so that a call whose answer was lost can be repeated.'),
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

/** The calls that a worker makes. They are the same over NATS and HTTP, and each is safe to repeat. */
export const WORKER_CALLS = {
  claim: {
    request: held,
    answer: z.object({ job: claimedSchema.nullable().describe('Null if the job is gone or another worker has it.') }),
  },
  read: {
    request: held.extend({ part: z.number().int().min(0) }),
    answer: z.object({ part: z.string().nullable().describe('Base64. Null if the lease is no longer held.') }),
  },
  heartbeat: {
    request: held,
    answer: z.object({
      held: z.boolean().describe('False tells the worker to stop at once.'),
      cancel: z.string().optional().describe('Why the job should stop, if it was cancelled.'),
    }),
  },
  finish: {
    request: held.extend({ outcome: jobOutcomeSchema }),
    answer: z.object({ held: z.boolean() }),
  },
} as const

export type CallName = keyof typeof WORKER_CALLS
export type CallRequest<Name extends CallName> = z.infer<(typeof WORKER_CALLS)[Name]['request']>
export type CallAnswer<Name extends CallName> = z.infer<(typeof WORKER_CALLS)[Name]['answer']>
