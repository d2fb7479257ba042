import { pipeline } from 'node:stream/promises'
import type { TransactionSql } from 'postgres'
import type { SessionKey } from '../events/session-key.js'
import type { AcceptedEvent } from '../events/to-event.js'

/** One session's events, each once. */
export interface SessionEvents {
  key: SessionKey
  events: AcceptedEvent[]
}

export const EVENT_COLUMNS = 'project, session_id, id, source_id, timestamp, size, type, level, category, data, context'

const CHUNK_LENGTH = 64 * 1024
const SPECIAL = /[\\\t\n\r]/g
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' }

const text = (value: string): string => value.replace(SPECIAL, (found) => ESCAPES[found] ?? found)
/** JSON has no raw tab or line break. */
const json = (value: unknown): string => (value === undefined ? '\\N' : JSON.stringify(value).replaceAll('\\', '\\\\'))

/** In pieces, so that Postgres is at work on one while the next is written. */
function* toChunks(sessions: readonly SessionEvents[]): Generator<Buffer> {
  let chunk = ''
  for (const { key, events } of sessions) {
    const session = `${key.project}\t${text(key.sessionId)}`
    for (const { event, size, context } of events) {
      const { id, sourceId, timestamp, type, level, category, data } = event
      chunk += `${session}\t${id}\t${text(sourceId)}\t${timestamp}\t${size}\t${text(type)}\t${level}\t${category}\t${json(data)}\t${json(context)}\n`
      if (chunk.length < CHUNK_LENGTH) continue
      yield Buffer.from(chunk)
      chunk = ''
    }
  }
  if (chunk !== '') yield Buffer.from(chunk)
}

/** Writes events with COPY, which fails if any of them is stored already. */
export async function copyEvents(tx: TransactionSql, sessions: readonly SessionEvents[]): Promise<void> {
  await pipeline(toChunks(sessions), await tx.unsafe(`copy events (${EVENT_COLUMNS}) from stdin`).writable())
}
