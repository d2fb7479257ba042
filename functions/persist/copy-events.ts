import { pipeline } from 'node:stream/promises'
import type { TransactionSql } from 'postgres'
import type { SessionKey } from '../../shared/model/events/session-key.js'
import { isLoose } from '../../shared/server/store/loose-deltas.js'
import type { EventToStore } from './chunk-payloads.js'

/** One session's events, each once. */
export interface SessionEvents {
  key: SessionKey
  events: EventToStore[]
}

export const EVENT_COLUMNS =
  'project, session_id, id, source_id, timestamp, size, type, level, category, data, context, shared, chunks, strings'

/** The tables that events are written to, in the order in which every writer takes them. */
export function byTable(sessions: readonly SessionEvents[]): [table: string, sessions: SessionEvents[]][] {
  const part = (loose: boolean): SessionEvents[] =>
    sessions
      .map(({ key, events }) => ({ key, events: events.filter(({ event }) => isLoose(event) === loose) }))
      .filter(({ events }) => events.length > 0)
  return [
    ['event_log', part(false)],
    ['loose_deltas', part(true)],
  ]
}

const CHUNK_LENGTH = 64 * 1024
const ESCAPES = Object.entries({ '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' })

/** Looking for each character by itself is many times quicker than a pattern for all four. */
function text(value: string): string {
  let escaped = value
  for (const [raw, written] of ESCAPES) if (value.includes(raw)) escaped = escaped.replaceAll(raw, written)
  return escaped
}

const json = (value: unknown): string => (value === undefined ? '\\N' : text(JSON.stringify(value)))

/** In pieces, so that Postgres is at work on one while the next is written. */
function* toChunks(sessions: readonly SessionEvents[]): Generator<Buffer> {
  let chunk = ''
  for (const { key, events } of sessions) {
    const session = `${key.project}\t${text(key.sessionId)}`
    for (const { event, size, context, dataJson, chunks, strings } of events) {
      const { id, sourceId, timestamp, type, level, category, data, shared } = event
      const payload = chunks ? '{}' : dataJson === undefined ? json(data) : text(dataJson)
      chunk += `${session}\t${id}\t${text(sourceId)}\t${timestamp}\t${size}\t${text(type)}\t${level}\t${category}\t${payload}\t${json(context)}\t${json(shared)}\t${chunks ?? '\\N'}\t${json(strings)}\n`
      if (chunk.length < CHUNK_LENGTH) continue
      yield Buffer.from(chunk)
      chunk = ''
    }
  }
  if (chunk !== '') yield Buffer.from(chunk)
}

/** Writes events with COPY, which fails if any of them is stored already. */
export async function copyEvents(tx: TransactionSql, sessions: readonly SessionEvents[]): Promise<void> {
  for (const [table, some] of byTable(sessions)) {
    if (some.length === 0) continue
    await pipeline(toChunks(some), await tx.unsafe(`copy ${table} (${EVENT_COLUMNS}) from stdin`).writable())
  }
}
