import { z } from 'zod'

/** Raised when a job or a worker call changes in a way that an older peer would misread. */
export const WORK_VERSION = 1

export const jobNameSchema = z.string().min(1).max(256)

/** What a worker listens for: one kind of job for one app. */
export const topicSchema = z.object({ kind: jobNameSchema, app: jobNameSchema })
export type Topic = z.infer<typeof topicSchema>

/** What a listening worker is told. Notices may be lost or repeated; the worker's calls decide. */
export const noticeSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('offer'), id: jobNameSchema }),
  z.object({ type: z.literal('cancel'), id: jobNameSchema, reason: z.string() }),
])
export type Notice = z.infer<typeof noticeSchema>

/** One piece of work as a worker receives it. The payload's schema belongs to the kind. */
export interface Job<Payload = unknown> {
  version: typeof WORK_VERSION
  id: string
  /** What is asked for, such as `replay`. */
  kind: string
  /** The session that the job's events go to. */
  sessionId: string
  payload: Payload
}

/** How a job ended. A worker reports one; the queue decides `failed` for a worker that fell silent. */
export const jobOutcomeSchema = z.discriminatedUnion('status', [
  z.object({ status: z.literal('completed'), result: z.unknown().optional() }),
  z.object({ status: z.literal('failed'), code: z.string().max(100), message: z.string().max(10_000) }),
  z.object({ status: z.literal('cancelled') }),
])
export type JobOutcome = z.infer<typeof jobOutcomeSchema>

/** Where a job stands. */
export type JobState = { status: 'queued' } | { status: 'running' } | JobOutcome
