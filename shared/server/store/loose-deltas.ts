// Deltas wait to be packed in `loose_deltas`, which inherits from `event_log`: to read or delete from that covers both.
// In `event_log` itself they would leave index pages that are nearly empty, and that no other session can use.
import { type SQL, sql } from 'drizzle-orm'
import type { MonitorEvent } from '../../model/events/event.js'
import type { SessionKey } from '../../model/events/session-key.js'
import type { Database } from './connect.js'
import { askedFor, COUNTED_ID, DELTA, packedCopies, type SoughtIds } from './packed-deltas.js'
import { tryLockSessions } from './session-keys.js'

const QUIET_SECONDS = 15
const ROWS_LOOKED_AT = 50_000
const SESSIONS_AT_ONCE = 500
/** Less is not worth a lock, and more would hold it for too long. */
const SHRUNK_BYTES = { min: 512 * 1024, max: 256 * 1024 * 1024 }

/** Whether an event is written to `loose_deltas`. Every repeat of it gives the same answer. */
export const isLoose = ({ type, id, sourceId }: MonitorEvent): boolean =>
  type === DELTA && (sourceId === id || COUNTED_ID.test(sourceId))

/** Selects a `PackedCopy` for each of these deltas that is in a pack or in `event_log` itself. */
export function movedCopies(sessions: SoughtIds): SQL {
  return sql`${packedCopies(sessions)}
    union all select p, s, source_id, id from ${askedFor(sessions)},
      lateral (
        select source_id, id from only event_log
        where project = p and session_id = s and source_id between lowest and highest offset 0
      ) as settled
    where sought ? source_id`
}

/** Some of the sessions that have loose deltas and have stored nothing lately, with how many each has at least. */
export function findQuietSessions(db: Database): Promise<(SessionKey & { count: number })[]> {
  return db.execute<{ project: string; sessionId: string; count: number }>(sql`
    select project, session_id as "sessionId", count(*)::int
    from (select project, session_id from loose_deltas limit ${ROWS_LOOKED_AT}) as loose
    group by project, session_id
    having (select stored_at from session_logs as log where (log.project, log.session_id) = (loose.project, loose.session_id))
      < now() - ${QUIET_SECONDS}::int * interval '1 s'
    limit ${SESSIONS_AT_ONCE}`)
}

/** Moves a session's loose deltas into `event_log` itself. `through` is as for `packDeltas`. */
export async function settleDeltas(db: Database, key: SessionKey, through: string): Promise<void> {
  await db.transaction(async (tx) => {
    const [locked] = await tryLockSessions(tx, [key])
    if (!locked) return
    await tx.execute(sql`
      with moved as (
        delete from loose_deltas where project = ${key.project} and session_id = ${key.sessionId} and id <= ${through}
        returning *
      )
      insert into event_log select * from moved on conflict do nothing`)
  })
}

/** Gives back the space of `loose_deltas` if it is empty, and returns whether it tried. It never waits for its lock. */
export async function shrinkLooseDeltas(db: Database): Promise<boolean> {
  const due = await db.execute(sql`
    select where pg_total_relation_size('loose_deltas') between ${SHRUNK_BYTES.min} and ${SHRUNK_BYTES.max}
      and not exists (select from loose_deltas)`)
  // Unlike TRUNCATE, this keeps the rows that an open snapshot can still see.
  if (due.length > 0) await db.execute(sql`vacuum (full, skip_locked) loose_deltas`)
  return due.length > 0
}
