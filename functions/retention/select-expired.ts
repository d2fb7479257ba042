import { and, isNull, lt, type SQL, sql } from 'drizzle-orm'
import type { PgColumn } from 'drizzle-orm/pg-core'
import type { Database } from '../../shared/server/store/connect.js'
import { deadLetters, sessionLogs } from '../../shared/server/store/schema/events.js'

/** How many days things are kept. `Infinity` is for ever. */
export interface RetentionPolicy {
  byProject: ReadonlyMap<string, number>
  otherwise: number
}

/** What one transaction deletes at most, give or take a session. Each session takes an advisory lock. */
const PAGE = { sessions: 250, events: 20_000 }

/** A session that is due to go, and its place among those. */
export type Expired = { sessionId: string; storedAt: string }

/** Null days are for ever, since nothing is before a null time. Only the database's clock is used. */
export function isPast({ byProject, otherwise }: RetentionPolicy, project: PgColumn, time: PgColumn): SQL {
  const days = (value: number): SQL => sql`${Number.isFinite(value) ? value : null}::float8`
  const cases = [...byProject].map(([name, value]) => sql`when ${project} = ${name} then ${days(value)}`)
  const kept = cases.length > 0 ? sql`case ${sql.join(cases, sql` `)} else ${days(otherwise)} end` : days(otherwise)
  return sql`${time} < now() - (${kept}) * interval '24 hours'`
}

/** The projects that have sessions, with one look-up in the index for each. */
export async function selectProjects(db: Database): Promise<string[]> {
  const rows = await db.execute<{ name: string }>(sql`
    with recursive projects(name) as (
      select min(project) from session_logs
      union all select (select min(project) from session_logs where project > name) from projects where name is not null
    ) select name from projects where name is not null`)
  return rows.map(({ name }) => name)
}

/** A page of a project's sessions that have had no event for this many days, the oldest first. */
export function selectExpired(db: Database, project: string, days: number, after?: Expired): Promise<Expired[]> {
  const later = after ? sql`(stored_at, session_id) > (${after.storedAt}::timestamptz, ${after.sessionId})` : sql`true`
  return db.execute<Expired>(sql`
    select session_id as "sessionId", stored_at::text as "storedAt" from (
      select *, sum(event_count) over (order by stored_at, session_id) - event_count as before from (
        select session_id, stored_at, event_count from session_logs as log
        where project = ${project} and first_event_id is not null and ${later}
          and stored_at < now() - ${days}::float8 * interval '24 hours'
          and not exists (select from dataset_items where project = log.project and session_id = log.session_id)
        order by stored_at, session_id limit ${PAGE.sessions}
      ) as oldest
    ) as counted
    where before < ${PAGE.events} order by stored_at, session_id`)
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
