import { randomUUID } from 'node:crypto'
import type { Job } from '../../protocol/jobs/job.js'
import { RESUME_JOB, type ResumeJob } from '../../protocol/jobs/resume-job.js'
import type { Core } from '../api/core.js'
import { SdkError } from '../sdk-error.js'
import { RunStopped } from '../stop/run-stopped.js'
import { createGate } from './gate.js'
import { Lease } from './lease.js'

async function resume(core: Core, { sessionId, payload }: Job, signal: AbortSignal): Promise<void> {
  const { version, nodeId, snapshot, recording, lastEventId, budget, stopReason } = payload as ResumeJob
  if (version !== 1) throw new SdkError('unsupported_job', 'This worker is too old to resume the run. Upgrade it.')
  const runner = core.runnerFor(snapshot, nodeId)
  const holder = randomUUID()
  const { ids, toolNames } = await core.rpc.call(
    'confirmation-takeover',
    { sessionId, holder, lastEventId },
    { signal },
  )
  if (ids.length === 0) return

  // Each of these lasts until the run reaches its call again, where the gate takes the confirmation for itself.
  const leases = ids.map((id) => new Lease(core.rpc, id, holder))
  try {
    for (const lease of leases) lease.keepAlive()
    // What was asked about stays gated, even if this version of the agent no longer marks it as risky.
    const gate = createGate(core, toolNames)
    const task = core.restoreTask({ mode: 'resume', taskId: sessionId, snapshot, recording, gate, budget })
    const handOver = (): void => task.stop(new SdkError('shut_down', 'The worker stopped.'), { suspend: true })
    signal.addEventListener('abort', handOver)
    if (signal.aborted) return handOver()
    if (stopReason === undefined) {
      task.status('running')
      // The run's own failure is in its trace, and is no failure to resume it.
      await runner.resume(task).catch(() => {})
    } else {
      task.stop(new RunStopped('stopped', stopReason))
      task.abort()
    }
    await task.acknowledged()
    if (!task.suspended) await Promise.all(leases.map((lease) => lease.release()))
  } finally {
    for (const lease of leases) lease.drop()
  }
}

/** Makes this process carry on runs that were decided after the process that waited for them had gone. */
export function serveResumes(core: Core): void {
  core.worker.handle(RESUME_JOB, (job, { signal }) => resume(core, job, signal))
}
