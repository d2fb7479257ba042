import { and, eq, gt, lte, sql } from 'drizzle-orm'
import { type ScoreJob, scoreJobKind } from '../../../shared/protocol/jobs/score-job.js'
import { ago, fromNow } from '../../../shared/server/database-clock.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { workQueue } from '../../../shared/server/jobs/work-queue.js'
import { forEachAlone } from '../../../shared/server/periodic-tasks.js'
import { sessionLogs } from '../../../shared/server/store/schema/events.js'
import { type ScoringRow, scorings } from '../../../shared/server/store/schema/scorers.js'
import { readRun } from './read-run.js'
import { ofScorer, type ScorerKey, unchanged } from './scorings.js'

/** For each scorer. It spares a judge's rate limit, and leaves a worker room for replays. */
const JOBS_AT_ONCE = 16
const MAX_RUN_BYTES = 32 * 1024 * 1024
const LOOK_AGAIN_MS = 5000

/** Spans come in any order, so a run whose end was only inferred from them may yet grow. */
async function mayGrow({ db, folds, settings }: Dependencies, { project, sessionId }: ScoringRow): Promise<boolean> {
  const fold = await folds.get({ project, sessionId })
  if (fold?.state.lifecycle.endTime !== undefined) return false
  const ofSession = and(eq(sessionLogs.project, project), eq(sessionLogs.sessionId, sessionId))
  return (await db.$count(sessionLogs, and(ofSession, gt(sessionLogs.storedAt, ago(settings.scorerQuietMs))))) > 0
}

async function dispatch(deps: Dependencies, row: ScoringRow): Promise<unknown> {
  const { db, settings } = deps
  const { project, sessionId } = row
  const update = db.update(scorings)
  const fail = (code: string, message: string): Promise<unknown> =>
    update.set({ status: 'failed', error: { code, message } }).where(unchanged(row))
  const postpone = (): Promise<unknown> =>
    update.set({ dueAt: fromNow(Math.min(LOOK_AGAIN_MS, settings.scorerQuietMs)) }).where(unchanged(row))

  if (row.sampled && (await mayGrow(deps, row))) return postpone()
  const fold = await deps.folds.get({ project, sessionId })
  if (!fold) return fail('session_not_found', 'The run is gone, or was never recorded.')
  const run = fold.state.lifecycle.isFinal ? await readRun(deps, { project, sessionId }) : undefined
  if (!run) {
    const isOverdue = Date.now() - row.requestedAt.getTime() > settings.staleAfterMs
    return isOverdue ? fail('not_finished', 'The run has not finished. Score it again once it has.') : postpone()
  }
  const payload: ScoreJob = {
    version: 1,
    run: { ...run, expected: row.expected ? JSON.parse(row.expected) : undefined },
  }
  if (Buffer.byteLength(JSON.stringify(payload)) > MAX_RUN_BYTES) {
    return fail('run_too_large', `The run's content is over ${MAX_RUN_BYTES} bytes, the most that a scorer is given.`)
  }
  const job = { project, sessionId, kind: scoreJobKind(row.scorer), id: row.jobId, waitMs: settings.workerTimeoutMs }
  await workQueue(deps).dispatch({ ...job, payload })
  return update.set({ status: 'running' }).where(unchanged(row))
}

/** Hands a scorer's next runs to the work queue, and says how many it looked at. */
export async function dispatchScorings(deps: Dependencies, key: ScorerKey): Promise<number> {
  const { db, settings } = deps
  const room = JOBS_AT_ONCE - (await db.$count(scorings, ofScorer(key, eq(scorings.status, 'running'))))
  if (room <= 0) return 0
  const due = db
    .select({ sessionId: scorings.sessionId })
    .from(scorings)
    .where(ofScorer(key, eq(scorings.status, 'pending'), lte(scorings.dueAt, sql`now()`)))
    .orderBy(scorings.dueAt)
    .limit(room)
    .for('update', { skipLocked: true })
  // Should this instance die, the rows fall due again, and the job's id keeps it from running twice.
  const taken = await db
    .update(scorings)
    .set({ dueAt: fromNow(settings.workerTimeoutMs) })
    .where(ofScorer(key, sql`${scorings.sessionId} = any(array(${due}))`))
    .returning()
  await forEachAlone(taken, (row) => dispatch(deps, row))
  return taken.length
}
