import { and, eq, isNotNull, type SQL, sql } from 'drizzle-orm'
import type { SessionKey } from '../../model/events/session-key.js'
import type { SharedMessages, UnexpandedEvent } from '../../model/events/shared-messages.js'
import type { Database } from './connect.js'
import { DELTA, PACK_SIZE, packedCopies, UNPACK } from './packed-deltas.js'
import { events } from './schema/events.js'
import type { Executor } from './session-keys.js'

const PAGE_EVENTS = 1000
const PAGE_BYTES = 1024 * 1024
/** Sorts after every event id. */
const NO_BOUND = '~'

/** Which of a session's stored events to read. */
export interface EventRange {
  after?: string
  through?: string
  limit?: number
  /** Only the events with a shared prompt. */
  onlyShared?: boolean
}

/** An event as it is selected. */
export type EventRow = Omit<UnexpandedEvent, 'sessionId' | 'shared'> & { shared: SharedMessages | null }

export function fromRow(sessionId: string, row: EventRow): UnexpandedEvent {
  const { id, sourceId, timestamp, type, level, category, data, shared } = row
  const event = { id, sourceId, sessionId, timestamp, type, level, category, data }
  return shared ? { ...event, shared } : event
}

/** The `data` and `shared` of a row of `event_log`, with the parts that are in `text_chunks`. */
export const WHOLE_DATA: SQL = sql`
  coalesce(join_chunks(project, session_id, chunks), join_strings(project, session_id, data, strings -> 'data'), data)
    as data,
  coalesce(join_strings(project, session_id, shared, strings -> 'shared'), shared) as shared`

/** Selects a session's first `limit` events after an id, from rows and packs. Each argument is an SQL expression. */
export function nextEvents(project: SQL, sessionId: SQL, after: SQL, limit: SQL, onlyShared = false): SQL {
  const ofSession = sql`project = ${project} and session_id = ${sessionId}`
  const rows = sql`
    select project, session_id, id, source_id, timestamp, size, data, type, level, category, shared, chunks, strings
    from event_log where ${ofSession} and id > ${after} ${onlyShared ? sql`and shared is not null` : sql``}
    order by id limit ${limit}`
  if (onlyShared) return rows
  return sql`(${rows}) union all (
      select project, session_id, delta.id collate "C", delta.source_id collate "C", delta.timestamp, delta.size,
        delta.data, ${DELTA}::text, 'debug', 'prompt', null::jsonb, null::text, null::jsonb
      from (
        select * from packed_deltas where ${ofSession} and last_id > ${after}
        order by last_id limit ${limit} / ${PACK_SIZE}::int + 2
      ) as pack, ${UNPACK}
      where delta.id collate "C" > ${after}
    ) order by id limit ${limit}`
}

/** One page of a session's stored events, in order: at most `limit`, and about a megabyte. */
export async function selectEvents(
  db: Database,
  { project, sessionId }: SessionKey,
  { after = '', through = NO_BOUND, limit = PAGE_EVENTS, onlyShared }: EventRange = {},
): Promise<{ events: UnexpandedEvent[]; more: boolean }> {
  const rows = await db.execute<EventRow & { bytes: string }>(sql`
    select id, source_id as "sourceId", to_char(timestamp at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') as timestamp,
      type, level, category, ${WHOLE_DATA}, bytes
    from (
      select *, sum(size) over (order by id rows unbounded preceding) as bytes
      from (${nextEvents(sql`${project}`, sql`${sessionId}`, sql`${after}`, sql`${limit}::int`, onlyShared)}) as next
      where id <= ${through}
    ) as page
    where bytes - size < ${PAGE_BYTES}
    order by id`)
  return {
    events: rows.map((row) => fromRow(sessionId, row)),
    more: rows.length === limit || Number(rows.at(-1)?.bytes) >= PAGE_BYTES,
  }
}

/** The event id under which each of these producer ids is stored, if it is. */
export async function selectStoredIds(
  db: Executor,
  key: SessionKey,
  sourceIds: string[],
): Promise<Map<string, string>> {
  // The limit keeps each look-up on the primary key, even before the table has statistics.
  const rows = await db.execute<{ source_id: string; id: string }>(sql`
    select stored.source_id, stored.id
    from jsonb_array_elements_text(${JSON.stringify(sourceIds)}::jsonb) as wanted(source_id),
      lateral (
        select source_id, id from event_log
        where project = ${key.project} and session_id = ${key.sessionId} and source_id = wanted.source_id limit 1
      ) as stored
    union all select source_id, id from (${packedCopies([{ key, sourceIds }])}) as packed`)
  return new Map(rows.map((row) => [row.source_id, row.id]))
}

/** The archived context of the snapshot with this event id. */
export async function selectContext(
  db: Database,
  project: string,
  eventId: string,
): Promise<{ sessionId: string; context: unknown } | undefined> {
  const [row] = await db
    // Drizzle would parse a context that is a JSON string a second time.
    .select({ sessionId: events.sessionId, context: sql<unknown>`${events.context}` })
    .from(events)
    .where(and(eq(events.project, project), eq(events.id, eventId), isNotNull(events.context)))
  return row
}
