import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { type JobState, WORK_VERSION } from '../../protocol/jobs/job.js'
import { TracewireError } from '../../runtime/errors.js'
import { backoffMs } from '../../runtime/retry.js'
import { type Audience, notify, rollCall } from '../../stream/job-notices.js'
import { closeJob, endJob, hasEnded, type WorkDependencies } from './end-job.js'
import { type Endings, type JobRecord, JobStore } from './job-store.js'

/** Long enough for a live worker to reconnect after a restart of NATS or of the instance that it listened to. */
const RECONNECT_GRACE_MS = 2000
const POLL_MS = 100

export interface Dispatch extends Audience {
  /** The same id is dispatched once within 48 hours, whichever instances are asked. */
  id?: string
  sessionId: string
  /** JSON of any size. */
  payload: unknown
  /** The replays that must end before this one starts. */
  after?: string[]
  /** Queue it even if no worker listens, and keep it for this long (24 hours at most). */
  waitMs?: number
  /**
   * Small messages that the server publishes once when the job ends. `failed` ones gain `code` and `message`,
   * which in a `session` message go under `error`.
   */
  endings?: Endings
}

/** The error for a job that nobody can take. */
export function noWorker({ app, kind }: Audience): TracewireError {
  const whom = app === undefined ? 'this project' : `the app ${JSON.stringify(app)}`
  const message = `No worker takes ${kind} jobs for ${whom}. Start the agent's process, keep it running, and try again.`
  return new TracewireError('unavailable', 'no_worker', message, app === undefined ? {} : { app })
}

/** The server's end of the work queue. It holds no state, so any instance can follow or cancel any job. */
export class WorkQueue {
  readonly #store: JobStore

  constructor(private readonly deps: WorkDependencies) {
    this.#store = new JobStore(deps.nats, deps.settings)
  }

  /** Whether a worker listens, allowing a moment for one that is reconnecting. */
  async serves(project: string, app: string | undefined, kind: string, graceMs = RECONNECT_GRACE_MS): Promise<boolean> {
    const deadline = Date.now() + graceMs
    while (!(await rollCall(this.deps.nats, { project, app, kind }))) {
      if (Date.now() >= deadline) return false
      await sleep(POLL_MS)
    }
    return true
  }

  /** Stores a job and offers it to a worker. `created` is false if the id was dispatched before. */
  async dispatch(job: Dispatch): Promise<{ id: string; created: boolean }> {
    const { project, app, kind, sessionId, id = randomUUID() } = job
    if (job.id !== undefined && (await this.#store.get({ project, id }))) return { id, created: false }
    if (job.waitMs === undefined && !(await this.serves(project, app, kind))) throw noWorker(job)

    const payload = { project, id, parcel: randomUUID() }
    const record: JobRecord = {
      version: WORK_VERSION,
      ...payload,
      kind,
      app,
      sessionId,
      parts: await this.#store.putPayload(payload, job.payload, job.endings ?? {}),
      attempt: 0,
      waitMs: Math.min(job.waitMs ?? this.deps.settings.workerTimeoutMs, 24 * 3_600_000),
      after: job.after,
      state: { status: 'queued' },
    }
    const created = await this.#store.put(record, 0)
    if (created) notify(this.deps.nats, record, { type: 'offer', id })
    else await this.#store.dropPayload(payload)
    return { id, created }
  }

  /** Undefined for a job that was never dispatched, or that ended more than 48 hours ago. */
  async state(project: string, id: string): Promise<JobState | undefined> {
    return (await this.#store.get({ project, id }))?.record.state
  }

  /** As `state`, but a job that has ended has its endings in the stream by the time of the answer. */
  async settledState(project: string, id: string): Promise<JobState | undefined> {
    const record = (await this.#store.get({ project, id }))?.record
    if (record) await closeJob(this.deps, this.#store, record)
    return record?.state
  }

  /** The job's state once it has ended and its endings are published, or as it stands when the signal aborts. */
  async wait(project: string, id: string, signal?: AbortSignal): Promise<JobState | undefined> {
    for (let attempt = 0; ; attempt++) {
      const state = await this.settledState(project, id)
      if (!state || hasEnded(state) || signal?.aborted) return state
      await sleep(backoffMs(attempt, { firstMs: 10, maxMs: 2 * POLL_MS }))
    }
  }

  /**
   * Ends a queued job at once. A running one is told to stop, with `reason` as its signal's reason, and ends when
   * its worker has. False if there was nothing left to cancel.
   */
  async cancel(project: string, id: string, reason = 'cancelled'): Promise<boolean> {
    for (;;) {
      const job = await this.#store.get({ project, id })
      if (!job || hasEnded(job.record.state)) return false
      if (job.record.state.status === 'queued') {
        if (await endJob(this.deps, this.#store, job, { status: 'cancelled' })) return true
      } else if (job.record.cancel || (await this.#store.put({ ...job.record, cancel: reason }, job.revision))) {
        notify(this.deps.nats, job.record, { type: 'cancel', id, reason: job.record.cancel ?? reason })
        return true
      }
    }
  }
}

/** The queue on an instance's connections. */
export function workQueue(deps: WorkDependencies): WorkQueue {
  return new WorkQueue(deps)
}
