import type { Dependencies } from '../../../shared/server/function.js'
import { endJob, hasEnded } from '../../../shared/server/jobs/end-job.js'
import type { JobStore, StoredJob } from '../../../shared/server/jobs/job-store.js'
import { stopWaiting } from '../../../shared/server/replays/overlap.js'
import type { RpcServer } from '../../../shared/server/rpc/rpc-server.js'

/** A worker may miss two heartbeats in a row and still keep its job. */
const HEARTBEATS_PER_TIMEOUT = 4

const holds = (job: StoredJob | undefined, lease: string): job is StoredJob =>
  job?.record.lease === lease && job.record.state.status === 'running'

/** Serves the worker calls, each safe to repeat. A loop reads a record again when it lost a compare-and-set. */
export function serveLeases(calls: RpcServer, deps: Dependencies, store: JobStore): void {
  calls.serve('work-claim', async ({ id, lease }, { project }) => {
    for (;;) {
      const job = await store.get({ project, id })
      if (job?.record.state.status === 'queued') {
        const { record, revision } = job
        if (!record.after?.length) {
          await store.put({ ...record, lease, attempt: record.attempt + 1, state: { status: 'running' } }, revision)
        } else if (!(await stopWaiting(deps, store, job))) return { job: null }
        continue
      }
      if (!holds(job, lease)) return { job: null }
      const firstPart = await store.part(job.record, 0)
      if (firstPart === undefined) return { job: null }
      const { kind, sessionId, attempt, parts } = job.record
      const heartbeatMs = deps.settings.workerTimeoutMs / HEARTBEATS_PER_TIMEOUT
      return { job: { kind, sessionId, attempt, parts, firstPart, heartbeatMs } }
    }
  })

  calls.serve('work-read', async ({ id, lease, part }, { project }) => {
    const job = await store.get({ project, id })
    return { part: holds(job, lease) ? ((await store.part(job.record, part)) ?? null) : null }
  })

  calls.serve('work-heartbeat', async ({ id, lease }, { project }) => {
    for (;;) {
      const job = await store.get({ project, id })
      if (!holds(job, lease)) return { held: false }
      if (await store.put(job.record, job.revision)) return { held: true, cancel: job.record.cancel }
    }
  })

  calls.serve('work-finish', async ({ id, lease, outcome }, { project }) => {
    for (;;) {
      const job = await store.get({ project, id })
      if (job && hasEnded(job.record.state)) return { held: job.record.lease === lease }
      if (!holds(job, lease)) return { held: false }
      if (await endJob(deps, store, job, outcome)) return { held: true }
    }
  })
}
