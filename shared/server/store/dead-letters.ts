import { and, desc, eq, lt, sql } from 'drizzle-orm'
import type { DeadLetter } from '../../stream/decode-batch.js'
import type { Database } from './connect.js'
import { deadLetters } from './schema/events.js'

const ROWS_A_STATEMENT = 1000
const SHOWN_CHARACTERS = 4096

/** Keeps dead letters, and returns how many were new. */
export async function insertDeadLetters(db: Database, letters: readonly DeadLetter[]): Promise<number> {
  let inserted = 0
  for (let start = 0; start < letters.length; start += ROWS_A_STATEMENT) {
    const rows = letters.slice(start, start + ROWS_A_STATEMENT)
    inserted += (await db.insert(deadLetters).values(rows).onConflictDoNothing()).count
  }
  return inserted
}

/** A project's dead letters, newest first, each with the start of its body. */
export function selectDeadLetters(
  db: Database,
  project: string,
  { cursor, limit }: { cursor?: string; limit: number },
): Promise<(Omit<DeadLetter, 'project'> & { bodyBytes: number })[]> {
  const { id, sessionId, subject, reason, receivedAt, body } = deadLetters
  return db
    .select({
      ...{ id, sessionId, subject, reason, receivedAt },
      body: sql<string>`left(${body}, ${SHOWN_CHARACTERS})`,
      bodyBytes: sql<number>`octet_length(${body})`,
    })
    .from(deadLetters)
    .where(and(eq(deadLetters.project, project), cursor === undefined ? undefined : lt(id, cursor)))
    .orderBy(desc(id))
    .limit(limit)
}
