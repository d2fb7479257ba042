import type { Job } from '../../protocol/jobs/job.js'
import { REPLAY_JOB, REPLAY_JOB_VERSIONS, type ReplayJob, type StartJob } from '../../protocol/jobs/replay-job.js'
import type { Core } from '../api/core.js'
import { SdkError } from '../sdk-error.js'
import { describeError } from '../serialise/describe-error.js'
import { planStart } from './plan-start.js'
import { ReplayRun } from './replay-run.js'

function readReplayJob(core: Core, { payload }: Job): ReplayJob {
  const job = payload as ReplayJob | StartJob | null
  if (job?.version === 3) return planStart(core, job)
  if (job && REPLAY_JOB_VERSIONS.includes(job.version)) return job
  throw new SdkError('worker_outdated', "The server's replay jobs are newer than this worker's SDK. Update the SDK.")
}

/** Makes this process a worker for its app's replays. */
export function serveReplays(core: Core): void {
  core.worker.handle(REPLAY_JOB, async (job, { signal }) => {
    try {
      await new ReplayRun(core, readReplayJob(core, job), { taskId: job.sessionId, signal }).run()
    } catch (error) {
      // The reason is recorded by the server, so it is redacted here like any event.
      const message = String(core.sanitise(describeError(error).message))
      throw new SdkError(error instanceof SdkError ? error.code : 'node_failed', message)
    }
  })
}
