import type { JobOutcome } from '../../../shared/protocol/jobs/job.js'
import { closeJob, endJob, hasEnded, type WorkDependencies } from '../../../shared/server/jobs/end-job.js'
import type { JobPayload, JobStore, StoredJob } from '../../../shared/server/jobs/job-store.js'
import { noWorker } from '../../../shared/server/jobs/work-queue.js'
import { forEachAlone } from '../../../shared/server/periodic-tasks.js'
import { notify, rollCall } from '../../../shared/stream/job-notices.js'

/** A payload that no record has claimed by now was left by a dispatcher that crashed. */
const ORPHAN_AFTER_MS = 10 * 60_000
/** How long a job stays queued behind workers that listen but never take it, in worker timeouts. */
const BUSY_TIMEOUTS = 20

/** The time in which this instance is known to have been able to hear workers. */
interface Listened {
  since: number
  until: number
}

const failure = (code: string, message: string): JobOutcome => ({ status: 'failed', code, message })

async function sweepQueued(deps: WorkDependencies, store: JobStore, job: StoredJob, waited: number): Promise<void> {
  const { record } = job
  if (waited > record.waitMs && !(await rollCall(deps.nats, record))) {
    await endJob(deps, store, job, failure('no_worker', noWorker(record).message))
  } else if (waited > record.waitMs + BUSY_TIMEOUTS * deps.settings.workerTimeoutMs) {
    const message = 'Every worker stayed too busy to start the job. Add workers and try again.'
    await endJob(deps, store, job, failure('workers_busy', message))
  } else {
    notify(deps.nats, record, { type: 'offer', id: record.id })
  }
}

/** Taking the lease away is what tells a worker that was only paused to stop. */
async function giveUpWorker(deps: WorkDependencies, store: JobStore, job: StoredJob): Promise<void> {
  const record = { ...job.record, lease: undefined }
  const message =
    `The worker was lost: it stopped answering for ${deps.settings.workerTimeoutMs} ms before it finished. ` +
    'The job was not started again; a command that it emitted and never committed may or may not have run.'
  const outcome: JobOutcome = record.cancel === undefined ? failure('worker_lost', message) : { status: 'cancelled' }
  await endJob(deps, store, { ...job, record }, outcome)
}

async function sweepPayload(
  deps: WorkDependencies,
  store: JobStore,
  payload: JobPayload,
  { since, until }: Listened,
): Promise<void> {
  const job = await store.get(payload)
  if (job?.record.parcel !== payload.parcel) {
    const label = await store.label(payload)
    if (label && Date.now() - label.writtenAt > ORPHAN_AFTER_MS) await store.dropPayload(payload)
    return
  }
  const waited = until - Math.max(job.writtenAt, since)
  if (hasEnded(job.record.state)) await closeJob(deps, store, job.record)
  else if (job.record.state.status === 'queued') await sweepQueued(deps, store, job, waited)
  else if (waited > deps.settings.workerTimeoutMs) await giveUpWorker(deps, store, job)
}

/**
 * Looks once at every open job: offers it again, or gives up on its worker. Any number of instances may do so at once.
 * Silence before `since` does not count, because a worker cannot be heard while no instance is up. Nor does the time
 * that the pass itself takes: if this instance stalls in it, heartbeats wait in its sockets.
 */
export async function sweep(deps: WorkDependencies, store: JobStore, since: number): Promise<void> {
  const listened = { since, until: Date.now() }
  await forEachAlone(await store.payloads(), (payload) => sweepPayload(deps, store, payload, listened))
}
