import { and, eq, inArray, type SQL, sql } from 'drizzle-orm'
import { EXPERIMENT_RUN_PREFIX, isItemRecording } from '../../../shared/model/events/evaluation-sessions.js'
import type { SessionKey } from '../../../shared/model/events/session-key.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { deleteSession } from '../../../shared/server/history/delete-session.js'
import { hasEnded } from '../../../shared/server/jobs/end-job.js'
import { workQueue } from '../../../shared/server/jobs/work-queue.js'
import { forEachAlone } from '../../../shared/server/periodic-tasks.js'
import { replayIdOf } from '../../../shared/server/replays/replay-session.js'
import type { Database } from '../../../shared/server/store/connect.js'
import { discardedSessions } from '../../../shared/server/store/schema/experiments.js'
import type { Executor } from '../../../shared/server/store/session-keys.js'

const DELETIONS_PER_PASS = 100
/** How long an instance has for what it took on: starting a run, or deleting a batch. */
const GRACE = sql`interval '15 seconds'`

/** Call it before making a copy, so that one which never becomes an item is deleted. */
export async function discardUnlessKept(db: Database, key: SessionKey): Promise<void> {
  await db.insert(discardedSessions).values({ ...key, dueAt: sql`now() + interval '1 hour'` })
}

export async function dropFromDiscarded(
  tx: Pick<Database, 'delete'>,
  project: string,
  sessionIds: string[],
): Promise<void> {
  await tx
    .delete(discardedSessions)
    .where(and(eq(discardedSessions.project, project), inArray(discardedSessions.sessionId, sessionIds)))
}

/** Deletes the results that meet a condition, and has their runs deleted. */
export async function discardResults(tx: Executor, project: string, condition: SQL): Promise<void> {
  await tx.execute(sql`
    with gone as (delete from experiment_results where ${condition} returning *)
    insert into discarded_sessions (project, session_id, due_at)
    select ${project}, ${EXPERIMENT_RUN_PREFIX} || concat_ws('_', experiment_id, position, variant),
      case when run_id is null then now() + ${GRACE} else now() end
    from gone where run_id is not null or state = 'running'
    on conflict do nothing`)
}

/** Deletes the items that meet a condition with their results, and has their sessions deleted. Says how many. */
export async function discardItems(tx: Executor, project: string, condition: SQL | undefined): Promise<number> {
  await discardResults(tx, project, sql`item_id in (select id from dataset_items where ${condition})`)
  const [gone] = await tx.execute<{ count: number }>(sql`
    with gone as (delete from dataset_items where ${condition} returning project, session_id),
    discarded as (
      insert into discarded_sessions (project, session_id) select * from gone where session_id is not null
      on conflict do nothing)
    select count(*)::int from gone`)
  return gone?.count ?? 0
}

/** Deletes the discarded sessions that are due. A run that is under way is cancelled, and deleted in a later pass. */
export async function deleteDiscarded(deps: Dependencies): Promise<void> {
  const work = workQueue(deps)
  const due = await deps.db.execute<{ project: string; sessionId: string }>(sql`
    with due as materialized (
      select project, session_id from discarded_sessions where due_at <= now()
      order by due_at limit ${DELETIONS_PER_PASS} for update skip locked)
    update discarded_sessions set due_at = now() + ${GRACE} where (project, session_id) in (table due)
    returning project, session_id as "sessionId"`)
  await forEachAlone(due, async ({ project, sessionId }) => {
    const job = isItemRecording(sessionId) ? undefined : await work.settledState(project, replayIdOf(sessionId))
    if (job && !hasEnded(job)) return work.cancel(project, replayIdOf(sessionId))
    await deleteSession(deps, { project, sessionId })
    return dropFromDiscarded(deps.db, project, [sessionId])
  })
}
