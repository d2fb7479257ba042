import { and, eq } from 'drizzle-orm'
import type { SessionKey } from '../../model/events/session-key.js'
import type { Score } from '../../protocol/routes/scores.js'
import type { Database } from '../store/connect.js'
import { type ScoreRow, scores } from '../store/schema/scores.js'

export function toScore(row: ScoreRow): Score {
  return {
    id: row.id,
    sessionId: row.sessionId,
    spanId: row.spanId ?? undefined,
    name: row.name,
    value: row.value ?? undefined,
    label: row.label ?? undefined,
    comment: row.comment ?? undefined,
    source: row.source,
    author: row.author ?? undefined,
    createdAt: row.createdAt.toISOString(),
  }
}

/** The scores of a run and its steps, oldest first. */
export async function selectScores(db: Pick<Database, 'select'>, key: SessionKey): Promise<Score[]> {
  const rows = await db
    .select()
    .from(scores)
    .where(and(eq(scores.project, key.project), eq(scores.sessionId, key.sessionId)))
    .orderBy(scores.createdAt, scores.id)
  return rows.map(toScore)
}
