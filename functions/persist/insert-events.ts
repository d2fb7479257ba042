import { randomUUID } from 'node:crypto'
import { type SQL, sql, TransactionRollbackError } from 'drizzle-orm'
import { PgDialect } from 'drizzle-orm/pg-core'
import { LRUCache } from 'lru-cache'
import type { TransactionSql } from 'postgres'
import { keyText, type SessionKey } from '../../shared/model/events/session-key.js'
import type { UnexpandedEvent } from '../../shared/model/events/shared-messages.js'
import type { AcceptedEvent } from '../../shared/model/events/to-event.js'
import type { Database } from '../../shared/server/store/connect.js'
import { isRepeatedKey } from '../../shared/server/store/failures.js'
import { isLoose, movedCopies } from '../../shared/server/store/loose-deltas.js'
import type { PackedCopy } from '../../shared/server/store/packed-deltas.js'
import { PayloadChunks } from './chunk-payloads.js'
import { byTable, copyEvents, EVENT_COLUMNS, type SessionEvents } from './copy-events.js'

const LONG_SESSION_EVENTS = 200
/** Those that this process has seen grow long. A session that is missing here only takes more space. */
const longSessions = new LRUCache<string, true>({ max: 10_000 })

/** Events of one project, in any order and with any repeats. */
export interface ProjectEvents {
  project: string
  events: readonly AcceptedEvent[]
}

/** What one insert did to one session. Sessions that it did not change are left out. */
export interface StoredSession {
  key: SessionKey
  /** The batch's events, in id order, without its own repeats. */
  events: UnexpandedEvent[]
  /** The length of their messages' text. */
  size: number
  /** How many were new. */
  inserted: number
  /** The session's revision afterwards. */
  revision: number
  firstEventId: string
  deletedThrough: string | null
}

interface Changed extends Record<string, unknown> {
  project: string
  session_id: string
  inserted: number
  revision: string
  first_event_id: string
  deleted_through: string | null
}

/** One statement cannot write a row twice, so repeats within the batch are settled first. */
function groupBySession(batches: readonly ProjectEvents[]): Map<string, SessionEvents> {
  const sessions = new Map<string, SessionEvents>()
  for (const { project, events } of batches) {
    let session: SessionEvents | undefined
    for (const accepted of events) {
      if (session?.key.sessionId !== accepted.event.sessionId) {
        const key = { project, sessionId: accepted.event.sessionId }
        session = sessions.get(keyText(key)) ?? { key, events: [] }
        sessions.set(keyText(key), session)
      }
      session.events.push(accepted)
    }
  }
  for (const session of sessions.values()) {
    const seen = new Set<string>()
    session.events = session.events
      .sort((a, b) => (a.event.id < b.event.id ? -1 : 1))
      .filter(({ event }) => !seen.has(event.sourceId) && seen.add(event.sourceId))
  }
  return sessions
}

/** Ends a statement that has `counted`: marks those sessions as changed, locking them in one order everywhere. */
const LOG_CHANGES: SQL = sql`
  logged as (
    insert into session_logs as log (project, session_id, first_event_id, event_count, revision, dirty)
    select project, session_id, first_id, inserted, written, true from counted
    order by project collate "C", session_id collate "C"
    on conflict (project, session_id) do update
      set first_event_id = least(log.first_event_id, excluded.first_event_id), dirty = true, stored_at = now(),
        event_count = log.event_count + excluded.event_count, revision = log.revision + excluded.revision
    returning project, session_id, revision, first_event_id, deleted_through
  )
  select logged.*, inserted from logged join counted using (project, session_id)`

/** All rows go as one JSON parameter: faster than a parameter a value, and never near the limit of 65,534. */
function upsertInto(table: string, sessions: SessionEvents[]): SQL {
  const rows = sessions.flatMap(({ key, events }) =>
    events.map(({ event, size, context, chunks, strings }) => {
      const { sessionId: s, id: i, sourceId: o, timestamp: t, type: y, level: l, category: c, data: d } = event
      return {
        p: key.project,
        s,
        i,
        o,
        t,
        z: size,
        y,
        l,
        c,
        d: chunks ? {} : d,
        x: context,
        h: event.shared,
        k: chunks,
        r: strings,
      }
    }),
  )
  return sql`
      insert into ${sql.raw(table)} as stored (${sql.raw(EVENT_COLUMNS)})
      select * from jsonb_to_recordset(${JSON.stringify(rows)}::jsonb)
        as sent(p text, s text, i text, o text, t timestamptz, z bigint, y text, l text, c text, d jsonb, x jsonb, h jsonb, k text, r jsonb)
      on conflict (project, session_id, source_id) do update
        set (id, timestamp, size, type, level, category, data, context, shared, chunks, strings) = (excluded.id, excluded.timestamp,
          excluded.size, excluded.type, excluded.level, excluded.category, excluded.data, excluded.context, excluded.shared, excluded.chunks,
          excluded.strings)
        where excluded.id < stored.id
      returning project, session_id, id, xmax = 0 as is_new`
}

function upsert(sessions: SessionEvents[]): SQL {
  const parts = byTable(sessions).filter(([, some]) => some.length > 0)
  const inserts = parts.map(([table, some]) => sql`${sql.raw(`into_${table}`)} as (${upsertInto(table, some)}), `)
  return sql`
    with ${sql.join(inserts)} written as (
      ${sql.raw(parts.map(([table]) => `select * from into_${table}`).join(' union all '))}
    ), counted as (
      select project, session_id, min(id) as first_id, count(*) filter (where is_new)::int as inserted, count(*) as written
      from written group by project, session_id
    ), ${LOG_CHANGES}`
}

/** Ends a COPY, of which every event was new. */
function logCopied(sessions: SessionEvents[]): SQL {
  const counts = sessions.map(({ key, events }) => ({ ...key, firstId: events[0]?.event.id, count: events.length }))
  return sql`
    with counted as (
      select project, "sessionId" as session_id, "firstId" as first_id, count as inserted, count as written
      from jsonb_to_recordset(${JSON.stringify(counts)}::jsonb)
        as sent(project text, "sessionId" text, "firstId" text, count int)
    ), ${LOG_CHANGES}`
}

function run<Row extends object>(tx: TransactionSql, query: SQL): Promise<Row[]> {
  const { sql: text, params } = new PgDialect().sqlToQuery(query)
  return tx.unsafe<Row[]>(text, params as string[])
}

/** Rolls back a write that held copies of deltas that have left `loose_deltas`, which its primary key cannot see. */
class PackedAlready extends Error {
  constructor(readonly copies: PackedCopy[]) {
    super('some of the deltas are packed already')
  }
}

/** COPY is half the work of an upsert, but fails if any of the events is stored already. */
async function write(db: Database, sessions: SessionEvents[], copy: boolean): Promise<Changed[]> {
  if (sessions.length === 0) return []
  const chunked = new Map<string, PayloadChunks>()
  const rows = sessions.map(({ key, events }) => {
    const chunks = new PayloadChunks(key, longSessions.has(keyText(key)))
    const cut = events.map((accepted) => chunks.cut(accepted))
    if (!chunks.isEmpty) chunked.set(keyText(key), chunks)
    return { key, events: cut }
  })
  const deltas = sessions.flatMap(({ key, events }) => {
    const sourceIds = events.filter(({ event }) => isLoose(event)).map(({ event }) => event.sourceId)
    return sourceIds.length > 0 ? [{ key, sourceIds }] : []
  })
  if (!copy && chunked.size === 0 && deltas.length === 0) return db.execute<Changed>(upsert(rows))
  try {
    return await db.$client.begin(async (tx) => {
      if (copy) await copyEvents(tx, rows)
      const changed = await run<Changed>(tx, copy ? logCopied(rows) : upsert(rows))
      // Only after the write, which has waited for any move of the same deltas to commit.
      const copies = deltas.length > 0 ? await run<PackedCopy>(tx, movedCopies(deltas)) : []
      if (copies.length > 0) throw new PackedAlready(copies)
      for (const { project, session_id: sessionId } of changed) {
        const chunks = chunked.get(keyText({ project, sessionId }))
        if (chunks) await run(tx, chunks.insert())
      }
      return changed
    })
  } catch (error) {
    if (copy && isRepeatedKey(error)) return write(db, sessions, false)
    if (!(error instanceof PackedAlready)) throw error
    const packed = new Set(error.copies.map((row) => JSON.stringify([row.project, row.session_id, row.source_id])))
    const rest = sessions.map(({ key, events }) => ({
      key,
      events: events.filter(({ event }) => !packed.has(JSON.stringify([key.project, key.sessionId, event.sourceId]))),
    }))
    return write(
      db,
      rest.filter(({ events }) => events.length > 0),
      false,
    )
  }
}

/**
 * Stores events and marks their sessions as changed, all or nothing.
 * Of two events with the same producer id the earlier in the stream stands, whichever is stored first,
 * so any order of batches, with any repeats, leaves the same rows.
 *
 * @param likelyNew Tries the quicker way first. The result is the same.
 */
export async function insertEvents(
  db: Database,
  batches: readonly ProjectEvents[],
  likelyNew = false,
): Promise<StoredSession[]> {
  const sessions = groupBySession(batches)
  const all = [...sessions.values()]
  if (all.length === 0) return []
  const changed = await write(db, all, likelyNew)
  return changed.map((row) => {
    const key = { project: row.project, sessionId: row.session_id }
    if (Number(row.revision) >= LONG_SESSION_EVENTS) longSessions.set(keyText(key), true)
    const accepted = sessions.get(keyText(key))?.events ?? []
    return {
      key,
      events: accepted.map(({ event }) => event),
      size: accepted.reduce((sum, { size }) => sum + size, 0),
      inserted: row.inserted,
      revision: Number(row.revision),
      firstEventId: row.first_event_id,
      deletedThrough: row.deleted_through,
    }
  })
}

/** Throws unless Postgres can store an empty event in this session, or in a new one. Leaves nothing behind. */
export async function probeInsert(db: Database, project: string, sessionId: string = randomUUID()): Promise<void> {
  const id = randomUUID()
  const timestamp = new Date().toISOString()
  const event = {
    id,
    sourceId: id,
    sessionId,
    timestamp,
    type: 'probe',
    level: 'info',
    category: 'system',
    data: {},
  } as const
  try {
    await db.transaction(async (tx) => {
      await tx.execute(upsert([{ key: { project, sessionId }, events: [{ event, size: 0 }] }]))
      tx.rollback()
    })
  } catch (error) {
    if (!(error instanceof TransactionRollbackError)) throw error
  }
}
