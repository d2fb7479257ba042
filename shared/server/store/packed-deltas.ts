import { type SQL, sql } from 'drizzle-orm'
import type { SessionKey } from '../../model/events/session-key.js'
import type { Database } from './connect.js'
import { tryLockSessions } from './session-keys.js'

export const DELTA = 'llm_delta'
/** Every pack has exactly this many, so a reader knows how many packs fill a page. */
export const PACK_SIZE = 100
const PACKS_AT_ONCE = 50
const MAX_DELTA_BYTES = 2048
/** The SDK's ids. Like an event's own they come in runs, so a range of them names few packs in which to look for a repeat. */
export const COUNTED_ID = /^[0-9a-f]{16}-[0-9a-z]+$/

/** The deltas of the packs `pack`, as the relation `delta`. */
export const UNPACK: SQL = sql`unnest(pack.ids, pack.source_ids, pack.timestamps, pack.sizes, pack.payloads)
  as delta(id, source_id, timestamp, size, data)`

export type PackedCopy = { project: string; session_id: string; source_id: string; id: string }

export type SoughtIds = readonly { key: SessionKey; sourceIds: readonly string[] }[]

/** Producer ids as a relation `asked`, with each session's range of them. */
export function askedFor(sessions: SoughtIds): SQL {
  const asked = sessions.map(({ key, sourceIds }) => {
    const sorted = sourceIds.toSorted()
    return {
      p: key.project,
      s: key.sessionId,
      lowest: sorted[0],
      highest: sorted.at(-1),
      sought: Object.fromEntries(sourceIds.map((id) => [id, 1])),
    }
  })
  return sql`jsonb_to_recordset(${JSON.stringify(asked)}::jsonb)
    as asked(p text, s text, lowest text, highest text, sought jsonb)`
}

/** Selects a `PackedCopy` for each of these producer ids that is in a pack. */
export function packedCopies(sessions: SoughtIds): SQL {
  // The offset keeps each look-up on the primary key, even before the table has statistics.
  return sql`
    select p as project, s as session_id, delta.source_id, delta.id
    from ${askedFor(sessions)},
      lateral (
        select source_ids, ids from packed_deltas
        where project = p and session_id = s and max_source_id >= lowest and min_source_id <= highest offset 0
      ) as pack, unnest(pack.source_ids, pack.ids) as delta(source_id, id)
    where sought ? delta.source_id`
}

/** A `ctid` means something only within one table, so each is asked by itself. */
const takeDue = (table: string): SQL =>
  sql.raw(`delete from only ${table} where ctid = any(array(select place from due where home = '${table}'::regclass))
    returning id, source_id, timestamp, size, data`)

/**
 * Moves a session's next deltas from `event_log` into packs. Returns whether there may be more to move.
 *
 * @param through Every event up to this id is stored, so no earlier copy of a packed delta can follow.
 */
export async function packDeltas(db: Database, key: SessionKey, through: string): Promise<boolean> {
  const ofSession = sql`project = ${key.project} and session_id = ${key.sessionId}`
  return db.transaction(async (tx) => {
    const [locked] = await tryLockSessions(tx, [key])
    if (!locked) return true
    const packs = await tx.execute(sql`
      with loose as (
        select tableoid as home, ctid as place, row_number() over (order by id) - 1 as n from event_log
        where ${ofSession} and id <= ${through}
          and id > (select coalesce(max(last_id), '') from packed_deltas where ${ofSession})
          and type = ${DELTA} and level = 'debug' and size <= ${MAX_DELTA_BYTES}
          and (source_id = id or source_id ~ ${COUNTED_ID.source})
        order by id limit ${PACK_SIZE * PACKS_AT_ONCE}
      ), due as (
        select home, place from loose where n < (select count(*) - count(*) % ${PACK_SIZE} from loose)
      ), waiting as (${takeDue('loose_deltas')}), settled as (${takeDue('event_log')}),
      moved as (select * from waiting union all select * from settled)
      insert into packed_deltas
        (project, session_id, last_id, min_source_id, max_source_id, ids, source_ids, timestamps, sizes, payloads)
      select ${key.project}, ${key.sessionId}, max(id), min(source_id), max(source_id),
        array_agg(id), array_agg(source_id), array_agg(timestamp), array_agg(size), array_agg(data)
      from (select *, (row_number() over (order by id) - 1) / ${PACK_SIZE} as pack from moved) as numbered
      group by pack
      returning 1`)
    return packs.length === PACKS_AT_ONCE
  })
}
