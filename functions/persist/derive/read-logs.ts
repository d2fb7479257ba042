import { sql } from 'drizzle-orm'
import type { SessionStatus } from '../../../shared/model/events/event.js'
import type { SessionKey } from '../../../shared/model/events/session-key.js'
import type { UnexpandedEvent } from '../../../shared/model/events/shared-messages.js'
import { type EventRow, fromRow, nextEvents, WHOLE_DATA } from '../../../shared/server/store/select-events.js'
import { type Executor, wanted } from '../../../shared/server/store/session-keys.js'

const PAGE_BYTES = 2 * 1024 * 1024

/** How far a session's derived rows have got. */
export interface Written {
  revision: number
  eventCount: number
  lastEventId: string
  status: SessionStatus
}

/** A session's row in `session_logs`, beside the state of its derived rows. */
export type Log = {
  revision: number
  eventCount: number
  deletedThrough: string | null
  written: Written | null
}

/** The log of each session, in the order asked. One that was never stored has no events. */
export async function selectLogs(db: Executor, keys: readonly SessionKey[]): Promise<Log[]> {
  // The limits keep each look-up on the primary key, even before the tables have statistics.
  return db.execute<Log>(sql`
    select coalesce(log.revision, 0)::float8 as revision, coalesce(log.event_count, 0)::float8 as "eventCount",
      log.deleted_through as "deletedThrough",
      (select jsonb_build_object(
          'revision', revision, 'eventCount', event_count, 'lastEventId', last_event_id, 'status', status)
        from sessions where project = wanted.project and session_id = wanted.session_id) as written
    from ${wanted(keys)} left join lateral (
      select * from session_logs where project = wanted.project and session_id = wanted.session_id limit 1
    ) as log on true
    order by place`)
}

/** Which logs to list. */
export interface LogRange {
  after?: SessionKey
  limit: number
  project?: string
  sessionId?: string
  /** Only those whose derived rows have been behind for at least this long. */
  dirtyForMs?: number
}

/** A page of the sessions that have a log, in key order. */
export async function selectLogKeys(db: Executor, range: LogRange): Promise<SessionKey[]> {
  const { after = { project: '', sessionId: '' }, project, sessionId, dirtyForMs } = range
  return db.execute<{ project: string; sessionId: string }>(sql`
    select project, session_id as "sessionId" from session_logs
    where (project, session_id) > (${after.project}, ${after.sessionId})
      ${project === undefined ? sql`` : sql`and project = ${project}`}
      ${sessionId === undefined ? sql`` : sql`and session_id = ${sessionId}`}
      ${dirtyForMs === undefined ? sql`` : sql`and dirty and stored_at <= now() - ${dirtyForMs}::float8 * interval '1 ms'`}
    order by project, session_id limit ${range.limit}`)
}

/** Up to `limit` events of a session, after an id. */
export interface EventRequest {
  key: SessionKey
  after: string
  limit: number
}

/**
 * The next events of many sessions in one query, a list for each request.
 * `cut` says that the page reached its size, so that a short list does not mean that a session has no more.
 */
export async function selectNextEvents(
  db: Executor,
  requests: readonly EventRequest[],
): Promise<{ events: UnexpandedEvent[][]; cut: boolean }> {
  const asked = requests.map(({ key, after, limit }, place) => ({
    p: key.project,
    s: key.sessionId,
    after,
    n: limit,
    place,
  }))
  const rows = await db.execute<EventRow & { place: number; bytes: number }>(sql`
    select place, id, source_id as "sourceId", type, level, category, ${WHOLE_DATA}, bytes::float8,
      to_char(timestamp at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') as timestamp
    from (
      select place, next.*, sum(size) over (order by place, id rows unbounded preceding) as bytes
      from jsonb_to_recordset(${JSON.stringify(asked)}::jsonb) as asked(p text, s text, after text, n int, place int),
        lateral (${nextEvents(sql`p`, sql`s`, sql`after`, sql`n`)}) as next
    ) as page
    where bytes - size < ${PAGE_BYTES}
    order by place, id`)
  const events = requests.map((): UnexpandedEvent[] => [])
  for (const row of rows) events[row.place]?.push(fromRow(requests[row.place]?.key.sessionId ?? '', row))
  return { events, cut: (rows.at(-1)?.bytes ?? 0) >= PAGE_BYTES }
}
