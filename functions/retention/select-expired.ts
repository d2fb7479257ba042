import { and, isNotNull, isNull, lt, type SQL, sql } from 'drizzle-orm'
import type { PgColumn } from 'drizzle-orm/pg-core'
import type { SessionKey } from '../../shared/model/events/session-key.js'
import type { Database } from '../../shared/server/store/connect.js'
import { deadLetters, sessionLogs } from '../../shared/server/store/schema/events.js'

/** How many days things are kept. `Infinity` is for ever. */
export interface RetentionPolicy {
  byProject: ReadonlyMap<string, number>
  otherwise: number
}

const PAGE = 200

/** Null days are for ever, since nothing is before a null time. Only the database's clock is used. */
export function isPast({ byProject, otherwise }: RetentionPolicy, project: PgColumn, time: PgColumn): SQL {
  const days = (value: number): SQL => sql`${Number.isFinite(value) ? value : null}::float8`
  const cases = [...byProject].map(([name, value]) => sql`when ${project} = ${name} then ${days(value)}`)
  const kept = cases.length > 0 ? sql`case ${sql.join(cases, sql` `)} else ${days(otherwise)} end` : days(otherwise)
  return sql`${time} < now() - (${kept}) * interval '24 hours'`
}

/** A page of the sessions that have had no event for longer than their project keeps them. */
export function selectExpired(db: Database, policy: RetentionPolicy, after?: SessionKey): Promise<SessionKey[]> {
  const { project, sessionId, firstEventId, storedAt } = sessionLogs
  const later = after && sql`(${project}, ${sessionId}) > (${after.project}, ${after.sessionId})`
  const inNoDataset = sql`not exists (select from dataset_items as item
    where item.project = session_logs.project and item.session_id = session_logs.session_id)`
  return db
    .select({ project, sessionId })
    .from(sessionLogs)
    .where(and(isNotNull(firstEventId), isPast(policy, project, storedAt), inNoDataset, later))
    .orderBy(project, sessionId)
    .limit(PAGE)
}

/** Dead letters hold users' data too, so they age as sessions do. */
export async function deleteExpiredLetters(db: Database, policy: RetentionPolicy): Promise<void> {
  await db.delete(deadLetters).where(isPast(policy, deadLetters.project, deadLetters.receivedAt))
}

/** A deleted session leaves its id behind, to catch batches that were under way. A week later there are none. */
export async function deleteOldTombstones(db: Database): Promise<void> {
  const { firstEventId, storedAt } = sessionLogs
  await db.delete(sessionLogs).where(and(isNull(firstEventId), lt(storedAt, sql`now() - interval '7 days'`)))
}
