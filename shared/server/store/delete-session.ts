import { sql } from 'drizzle-orm'
import type { Database } from './connect.js'
import { DELTA, UNPACK } from './packed-deltas.js'
import { WHOLE_DATA } from './select-events.js'
import { lockSessions, type ProjectSessions, textArray } from './session-keys.js'
import { sessionTables } from './session-tables.js'

/**
 * Removes sessions' events up to an id, and their rows in every other table.
 * What stays is each one's row in `session_logs`, by which `persist` knows a batch that was under way at the time.
 */
export async function deleteStoredSessions(db: Database, sessions: ProjectSessions, through: string): Promise<void> {
  const { project } = sessions
  const ids = textArray(sessions.sessionIds)
  const theirs = sql`project = ${project} and session_id = any(${ids})`
  await db.transaction(async (tx) => {
    // With old statistics, the planner would read whole tables for a long list of ids.
    await tx.execute(sql`select set_config('enable_seqscan', 'off', true), set_config('jit', 'off', true)`)
    await lockSessions(tx, sessions)
    // These rows' locks come before the deletes: an insert that got one earlier has committed, and its events are seen below.
    await tx.execute(sql`
      insert into session_logs as log (project, session_id, event_count, revision, dirty, deleted_through)
      select ${project}, id, 0, 1, false, ${through} from unnest(${ids}) as id group by id order by id collate "C"
      on conflict (project, session_id) do update set revision = log.revision + 1, stored_at = now(),
        first_event_id = null, event_count = 0, dirty = false,
        deleted_through = greatest(log.deleted_through, excluded.deleted_through)`)
    await tx.execute(sql`delete from event_log where ${theirs} and id <= ${through}`)
    // Later events stay, so they are made whole before the chunks and packs go.
    await tx.execute(sql`
      update event_log set (data, shared) = (select ${WHOLE_DATA}), chunks = null, strings = null
      where ${theirs} and (chunks is not null or strings is not null)`)
    await tx.execute(sql`
      insert into event_log (project, session_id, id, source_id, timestamp, size, data, type, level, category)
      select project, session_id, delta.*, ${DELTA}, 'debug', 'prompt' from packed_deltas as pack, ${UNPACK}
      where ${theirs} and last_id > ${through} and delta.id > ${through} collate "C"
      on conflict do nothing`)
    for (const table of sessionTables) await tx.execute(sql`delete from ${table} where ${theirs}`)
    await tx.execute(sql`
      update session_logs as log set first_event_id = later.first_id, event_count = later.count, dirty = true
      from (select session_id, min(id) as first_id, count(*) from event_log where ${theirs} group by 1) as later
      where log.project = ${project} and log.session_id = later.session_id`)
  })
}
