import type { Job } from '../../protocol/jobs/job.js'
import type { Address } from '../settings.js'

/** What a handler gets beside its job. */
export interface JobControl {
  /** Aborts when the job is cancelled, or when the server has given this worker up for lost. */
  signal: AbortSignal
}

/**
 * Does one job. What it returns must be small JSON; anything large belongs in the session's events,
 * which the handler flushes before it returns. A throw fails the job with the error's `code` and `message`.
 */
export type JobHandler = (job: Job, control: JobControl) => Promise<unknown>

/** The agent's end of the work queue. It connects when the first handler is registered. */
export interface Worker {
  /** Takes jobs of one kind for an app (by default the tracer's). Returns a function that stops taking them. */
  handle(kind: string, handler: JobHandler, options?: { app?: string }): () => void
  /** Resolves once the server can find every handler registered so far. Rejects if it refuses the key. */
  ready(): Promise<void>
  /** Keeps the process alive for jobs until `stop`. Without it, an idle worker lets a finished script exit. */
  serve(): Promise<void>
  /** Takes no more jobs, gives running ones `graceMs` to finish, aborts the rest and disconnects. */
  stop(graceMs?: number): Promise<void>
}

/** Where a worker finds Tracewire: NATS if `natsUrl` is given, else HTTP. */
export interface WorkerOptions extends Partial<Address> {
  app: string
  /** Hears of trouble that the worker rides out by itself, such as a lost connection. */
  onError?: (error: Error) => void
  /** Called first by `ready` and `serve`, for handlers that are not registered yet. */
  beforeReady?: () => void
  /** What else `ready` and `serve` wait for. */
  alsoAwait?: () => Promise<unknown>
}
