import { and, not, or, sql } from 'drizzle-orm'
import type { Database } from '../../shared/server/store/connect.js'
import { scores } from '../../shared/server/store/schema/scores.js'
import { isPast, type RetentionPolicy } from './select-expired.js'

const hasRun = sql`exists (select from session_logs as log
  where log.project = ${scores.project} and log.session_id = ${scores.sessionId} and log.first_event_id is not null)`

/** A score goes with its run. One whose run has not come goes after a week, or the project's retention if that is shorter. */
export async function deleteOrphanScores(db: Database, policy: RetentionPolicy): Promise<void> {
  const waits = sql`${scores.awaitsRun}`
  // Waiting for a row that a batch is replacing could deadlock with that batch.
  const found = sql`ctid = any(array(select ctid from ${scores} where ${waits} and ${hasRun} for update skip locked))`
  await db.update(scores).set({ awaitsRun: false }).where(found)
  const isOld = or(sql`${scores.storedAt} < now() - interval '7 days'`, isPast(policy, scores.project, scores.storedAt))
  await db.delete(scores).where(and(waits, isOld, not(hasRun)))
}
