import { sql } from 'drizzle-orm'
import type { SessionKey } from '../../model/events/session-key.js'
import type { Database } from './connect.js'
import { DELTA, UNPACK } from './packed-deltas.js'
import { WHOLE_DATA } from './select-events.js'
import { lockSession } from './session-keys.js'
import { sessionTables } from './session-tables.js'

/**
 * Removes a session's events up to an id, and its rows in every other table.
 * What stays is its row in `session_logs`, by which `persist` knows a batch that was under way at the time.
 */
export async function deleteStoredSession(db: Database, key: SessionKey, through: string): Promise<void> {
  const ofSession = sql`project = ${key.project} and session_id = ${key.sessionId}`
  await db.transaction(async (tx) => {
    await lockSession(tx, key)
    // This row's lock comes before the deletes: an insert that got it earlier has committed, and its events are seen below.
    await tx.execute(sql`
      insert into session_logs as log (project, session_id, event_count, revision, dirty, deleted_through)
      values (${key.project}, ${key.sessionId}, 0, 1, false, ${through})
      on conflict (project, session_id) do update set revision = log.revision + 1, stored_at = now(),
        deleted_through = greatest(log.deleted_through, excluded.deleted_through)`)
    await tx.execute(sql`delete from event_log where ${ofSession} and id <= ${through}`)
    // Later events stay, so they are made whole before the chunks and packs go.
    await tx.execute(sql`
      update event_log set (data, shared) = (select ${WHOLE_DATA}), chunks = null, strings = null
      where ${ofSession} and (chunks is not null or strings is not null)`)
    await tx.execute(sql`
      insert into event_log (project, session_id, id, source_id, timestamp, size, data, type, level, category)
      select project, session_id, delta.*, ${DELTA}, 'debug', 'prompt' from packed_deltas as pack, ${UNPACK}
      where ${ofSession} and last_id > ${through} and delta.id > ${through} collate "C"
      on conflict do nothing`)
    for (const table of sessionTables) await tx.execute(sql`delete from ${table} where ${ofSession}`)
    await tx.execute(sql`
      update session_logs set (first_event_id, event_count, dirty) =
        (select min(id), count(*), count(*) > 0 from event_log where ${ofSession})
      where ${ofSession}`)
  })
}
