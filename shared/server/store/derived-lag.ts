import { sql } from 'drizzle-orm'
import type { Database } from './connect.js'

/** Only this many of the sessions that have waited longest are looked into, so that a backlog stays quick to measure. */
const EXAMINED = 1000

/** How far the derived tables are behind the event log. */
export type DerivedLag = {
  sessions: number
  /** The longest that one of those sessions has waited since its last event was stored. */
  idleSeconds: number
  /** Their earliest event that is not derived. A session that is still being fed is never idle, however far behind. */
  firstEventId: string | null
}

export async function selectDerivedLag(db: Database): Promise<DerivedLag> {
  const [lag] = await db.execute<DerivedLag>(sql`
    select (select count(*) from session_logs where dirty)::float8 as sessions,
      greatest(extract(epoch from now() - min(log.stored_at)), 0)::float8 as "idleSeconds",
      min((
        select id from event_log
        where project = log.project and session_id = log.session_id and id > coalesce(
          (select last_event_id from sessions where project = log.project and session_id = log.session_id), '')
        order by id limit 1
      )) as "firstEventId"
    from (select project, session_id, stored_at from session_logs where dirty order by stored_at limit ${EXAMINED}) as log`)
  return lag ?? { sessions: 0, idleSeconds: 0, firstEventId: null }
}
