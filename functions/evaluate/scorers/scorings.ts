import { and, eq, type SQL } from 'drizzle-orm'
import type { Scoring } from '../../../shared/protocol/routes/scorers.js'
import { type ScoringRow, scorings } from '../../../shared/server/store/schema/scorers.js'

export type ScorerKey = Pick<ScoringRow, 'project' | 'scorer'>

export const ofScorer = ({ project, scorer }: ScorerKey, ...more: SQL[]): SQL | undefined =>
  and(eq(scorings.project, project), eq(scorings.scorer, scorer), ...more)

/** The row, unless another instance or a new request has moved it on since it was read. */
export const unchanged = (row: ScoringRow): SQL | undefined =>
  ofScorer(row, eq(scorings.sessionId, row.sessionId), eq(scorings.jobId, row.jobId), eq(scorings.status, row.status))

export function toScoring({ scorer, sessionId, status, error, traceIds, requestedAt }: ScoringRow): Scoring {
  return { scorer, sessionId, status, error: error ?? undefined, traceIds, requestedAt: requestedAt.toISOString() }
}
