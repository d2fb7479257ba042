import { z } from 'zod'

/** Raised when a job or a worker call changes in a way that an older peer would misread. */
export const WORK_VERSION = 1

/** One piece of work as a worker receives it. The payload's schema belongs to the kind. */
export interface Job<Payload = unknown> {
  version: typeof WORK_VERSION
  id: string
  /** What is asked for, such as `replay`. */
  kind: string
  /** The session that the job's events go to. */
  sessionId: string
  /** From 1. Above 1 only for a job that was dispatched with several `attempts`. */
  attempt: number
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
