import { eq, lt, sql } from 'drizzle-orm'
import { scoreJobKind } from '../../../shared/protocol/jobs/score-job.js'
import { ago } from '../../../shared/server/database-clock.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { workQueue } from '../../../shared/server/jobs/work-queue.js'
import { forEachAlone, type PeriodicTasks } from '../../../shared/server/periodic-tasks.js'
import { AFRESH, noWorkerFor } from '../../../shared/server/scorers/request-scoring.js'
import { scorings } from '../../../shared/server/store/schema/scorers.js'
import { dispatchScorings } from './dispatch.js'
import { ofScorer, type ScorerKey } from './scorings.js'
import { settleScorings } from './settle.js'

/** Long enough for a live worker to reconnect. */
const GRACE_MS = 2000
/** A scorer with a backlog gives way to the next after this long. */
const TURN_MS = 1000

/** A sampled run waits for its worker to come back. One that was asked for ends, since someone waits for it. */
const awaitsWorker = sql`status = 'no_worker' and sampled`

async function advance(deps: Dependencies, key: ScorerKey, listenedMs: number): Promise<void> {
  const { db } = deps
  await settleScorings(deps, key)
  if (!(await workQueue(deps).serves(key.project, undefined, scoreJobKind(key.scorer), 0))) {
    if (listenedMs < GRACE_MS) return
    await db
      .update(scorings)
      .set({ status: 'no_worker', error: noWorkerFor(key.scorer) })
      .where(ofScorer(key, eq(scorings.status, 'pending'), lt(scorings.dueAt, ago(GRACE_MS))))
    return
  }
  // The job's id stays, in case an instance dispatched it and died before it said so.
  const { jobId, ...again } = AFRESH
  await db.update(scorings).set(again).where(ofScorer(key, awaitsWorker))
  const until = performance.now() + TURN_MS
  let moved: number
  do moved = (await dispatchScorings(deps, key)) + (await settleScorings(deps, key))
  while (moved > 0 && performance.now() < until)
}

/** What takes each requested scoring to a score, or to the reason why there is none. */
export function scorerTasks(deps: Dependencies): PeriodicTasks {
  return {
    async run_scorers(listenedMs): Promise<void> {
      const busy = await deps.db.execute<ScorerKey>(sql`
        select project, scorer from scorings where status in ('pending', 'running')
        union select project, name from scorers where (
          select true from scorings where project = scorers.project and scorer = scorers.name and ${awaitsWorker} limit 1)`)
      await forEachAlone(busy, (key) => advance(deps, key, listenedMs))
    },
  }
}
