import type { Message } from '../../shared/model/events/message.js'
import { RESUME_JOB } from '../../shared/protocol/jobs/resume-job.js'
import { TracewireError } from '../../shared/runtime/errors.js'
import type { ConfirmationBook } from '../../shared/server/confirmations/confirmation-book.js'
import type { Dependencies } from '../../shared/server/function.js'
import { workQueue } from '../../shared/server/jobs/work-queue.js'
import { forEachAlone } from '../../shared/server/periodic-tasks.js'
import type { ConfirmationRow } from '../../shared/server/store/schema/confirmations.js'
import { gatherResume } from './gather-resume.js'
import { close, pickToResume, selectAppsToResume } from './leases.js'
import { standingStop } from './stopped-runs.js'

const RESUMED_AT_ONCE = 20
/** A run that kills every worker that resumes it is left alone in the end. */
const MAX_RESUMES = 20

/** It leaves the session open, since a process that was only held up can still come back and claim its call. */
function notResumed({ id, sessionId }: ConfirmationRow, step: string, reason: object = {}): Message {
  const payload = { recoverable: true, errorPhase: 'resume', ...reason }
  return { taskId: sessionId, id: `confirmation:${id}:${step}`, type: 'error', payload }
}

async function resume(deps: Dependencies, book: ConfirmationBook, row: ConfirmationRow, app: string): Promise<void> {
  const { project, sessionId } = row
  await book.announce(row)
  if ((await deps.folds.get({ project, sessionId }))?.isFinal) return close(deps.db, row)
  try {
    if (row.resumes > MAX_RESUMES) throw new TracewireError('conflict', 'gave_up', `${MAX_RESUMES} tries have failed.`)
    const payload = await gatherResume(deps.history, { project, sessionId })
    payload.stopReason = (await standingStop(deps, row)) ?? payload.stopReason
    const endings = { failed: [notResumed(row, 'resume-failed')] }
    await workQueue(deps).dispatch({ project, app, kind: RESUME_JOB, sessionId, payload, endings })
  } catch (error) {
    if (!(error instanceof TracewireError && error.kind === 'conflict')) throw error
    const message = `The process that waited for ${row.toolName} is gone, and the run cannot be resumed. ${error.message}`
    await deps.stream.publish(project, [notResumed(row, 'not-resumable', { code: error.code, message })])
    await close(deps.db, row)
  }
}

/**
 * Hands each decided run whose process is gone to a worker. A run whose app has no worker stays as it is,
 * for as long as it takes one to connect.
 */
export async function resumeSessions(deps: Dependencies, book: ConfirmationBook, listenedMs: number): Promise<void> {
  const { workerTimeoutMs } = deps.settings
  if (listenedMs < workerTimeoutMs / 3) return
  await forEachAlone(await selectAppsToResume(deps.db, workerTimeoutMs), async ({ project, app }) => {
    if (!(await workQueue(deps).serves(project, app, RESUME_JOB, 0))) return
    const rows = await pickToResume(deps.db, { project, app }, workerTimeoutMs, RESUMED_AT_ONCE)
    const oneOfEachSession = [...new Map(rows.map((row) => [row.sessionId, row])).values()]
    await forEachAlone(oneOfEachSession, (row) => resume(deps, book, row, app))
  })
}
