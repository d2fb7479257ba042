import { sql } from 'drizzle-orm'
import type { MonitorEvent } from '../events/event.js'
import { keyText, type SessionKey } from '../events/session-key.js'
import type { AcceptedEvent } from '../events/to-event.js'
import type { Database } from './connect.js'

/** Events of one project, in any order and with any repeats. */
export interface ProjectEvents {
  project: string
  events: readonly AcceptedEvent[]
}

/** What one insert did to one session. Sessions that it did not change are left out. */
export interface StoredSession {
  key: SessionKey
  /** The batch's events, in id order, without its own repeats. */
  events: MonitorEvent[]
  /** How many were new. */
  inserted: number
  /** How many took the place of a later copy of themselves. */
  replaced: number
  /** The session's revision afterwards. */
  revision: number
  firstEventId: string
  deletedThrough: string | null
}

interface Changed extends Record<string, unknown> {
  project: string
  session_id: string
  inserted: number
  replaced: number
  revision: string
  first_event_id: string
  deleted_through: string | null
}

interface SessionEvents {
  key: SessionKey
  bySource: Map<string, AcceptedEvent>
}

/** One statement cannot write a row twice, so repeats within the batch are settled first. */
function groupBySession(batches: readonly ProjectEvents[]): Map<string, SessionEvents> {
  const sessions = new Map<string, SessionEvents>()
  for (const { project, events } of batches) {
    let session: SessionEvents | undefined
    for (const accepted of events) {
      const { sessionId, sourceId, id } = accepted.event
      if (session?.key.sessionId !== sessionId) {
        const key = { project, sessionId }
        session = sessions.get(keyText(key)) ?? { key, bySource: new Map() }
        sessions.set(keyText(key), session)
      }
      const other = session.bySource.get(sourceId)
      if (!other || id < other.event.id) session.bySource.set(sourceId, accepted)
    }
  }
  return sessions
}

/** All rows as one JSON parameter: faster than a parameter a value, and never near the limit of 65,534. */
function toRows(sessions: Iterable<SessionEvents>): string {
  const rows: object[] = []
  for (const { key, bySource } of sessions) {
    for (const { event, size, context } of bySource.values()) {
      const { sessionId: s, id: i, sourceId: o, timestamp: t, type: y, level: l, category: c, data: d } = event
      rows.push({ p: key.project, s, i, o, t, z: size, y, l, c, d, x: context })
    }
  }
  return JSON.stringify(rows)
}

/**
 * Stores events and marks their sessions as changed, in one statement.
 * Of two events with the same producer id the earlier in the stream stands, whichever is stored first,
 * so any order of batches, with any repeats, leaves the same rows.
 */
export async function insertEvents(db: Database, batches: readonly ProjectEvents[]): Promise<StoredSession[]> {
  const sessions = groupBySession(batches)
  if (sessions.size === 0) return []
  const changed = await db.execute<Changed>(sql`
    with written as (
      insert into events (project, session_id, id, source_id, timestamp, size, type, level, category, data, context)
      select * from jsonb_to_recordset(${toRows(sessions.values())}::jsonb)
        as sent(p text, s text, i text, o text, t timestamptz, z bigint, y text, l text, c text, d jsonb, x jsonb)
      on conflict (project, session_id, source_id) do update
        set (id, timestamp, size, type, level, category, data, context) = (excluded.id, excluded.timestamp,
          excluded.size, excluded.type, excluded.level, excluded.category, excluded.data, excluded.context)
        where excluded.id < events.id
      returning project, session_id, id, xmax = 0 as is_new
    ), counted as (
      select project, session_id, min(id) as first_id,
        count(*) filter (where is_new)::int as inserted, count(*) filter (where not is_new)::int as replaced
      from written group by project, session_id
    ), logged as (
      insert into session_logs as log (project, session_id, first_event_id, event_count, revision, dirty)
      select project, session_id, first_id, inserted, inserted + replaced, true from counted
      order by project, session_id
      on conflict (project, session_id) do update
        set first_event_id = least(log.first_event_id, excluded.first_event_id), dirty = true, stored_at = now(),
          event_count = log.event_count + excluded.event_count, revision = log.revision + excluded.revision
      returning project, session_id, revision, first_event_id, deleted_through
    )
    select logged.*, inserted, replaced from logged join counted using (project, session_id)`)
  return changed.map((row) => {
    const key = { project: row.project, sessionId: row.session_id }
    const events = Array.from(sessions.get(keyText(key))?.bySource.values() ?? [], ({ event }) => event)
    return {
      key,
      events: events.sort((a, b) => (a.id < b.id ? -1 : 1)),
      inserted: row.inserted,
      replaced: row.replaced,
      revision: Number(row.revision),
      firstEventId: row.first_event_id,
      deletedThrough: row.deleted_through,
    }
  })
}
