import { randomUUID } from 'node:crypto'
import { sql } from 'drizzle-orm'
import type { NewScore, Score } from '../../protocol/routes/scores.js'
import { queueRuleChecks } from '../rules/queue-checks.js'
import type { Database } from '../store/connect.js'
import { scores } from '../store/schema/scores.js'
import { toScore } from './select-scores.js'

/** Keeps a statement below Postgres's limit on parameters. */
const ROWS_AT_ONCE = 1000

const REPLACED = ['spanId', 'name', 'value', 'label', 'comment', 'source', 'author', 'createdAt', 'storedAt'] as const
const replacement = Object.fromEntries(REPLACED.map((key) => [key, sql`excluded.${sql.identifier(scores[key].name)}`]))

/**
 * Saves scores that `newScoreSchema` has passed, in the database or a transaction. One with the run and id of an
 * earlier one replaces it.
 */
export async function saveScores(
  db: Pick<Database, 'transaction'>,
  project: string,
  given: readonly NewScore[],
): Promise<Score[]> {
  // Most OTLP requests have none, and must not need Postgres.
  if (given.length === 0) return []
  const latest = new Map<string, typeof scores.$inferInsert>()
  for (const { id = randomUUID(), source = 'code', createdAt, ...score } of given) {
    const row = { ...score, project, id, source, createdAt: createdAt ? new Date(createdAt) : undefined }
    latest.set(JSON.stringify([score.sessionId, id]), row)
  }
  // In one order, so that two batches with the same ids cannot deadlock.
  const rows = [...latest].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, row]) => row)
  const saved: Score[] = []
  await db.transaction(async (tx) => {
    for (let start = 0; start < rows.length; start += ROWS_AT_ONCE) {
      const written = await tx
        .insert(scores)
        .values(rows.slice(start, start + ROWS_AT_ONCE))
        .onConflictDoUpdate({ target: [scores.project, scores.sessionId, scores.id], set: replacement })
        .returning()
      saved.push(...written.map(toScore))
    }
    await queueRuleChecks(
      tx,
      [...new Set(rows.map((row) => row.sessionId))].map((sessionId) => ({ project, sessionId })),
    )
  })
  return saved
}

/** Like {@link saveScores}, for one. */
export async function saveScore(db: Pick<Database, 'transaction'>, project: string, score: NewScore): Promise<Score> {
  const [saved] = await saveScores(db, project, [score])
  return saved as Score
}
