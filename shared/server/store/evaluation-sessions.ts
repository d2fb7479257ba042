import { type SQL, type SQLWrapper, sql } from 'drizzle-orm'
import { EXPERIMENT_RUN_PREFIX, RECORDING_PREFIX } from '../../model/events/evaluation-sessions.js'

/** A condition on a column of session ids: the runs of one experiment, or with `*` of all. */
export function isRunOfExperiment(sessionId: SQLWrapper, experiment: string): SQL {
  return sql`starts_with(${sessionId}, ${EXPERIMENT_RUN_PREFIX + (experiment === '*' ? '' : `${experiment}_`)})`
}

/** `isEvaluationSession` as a condition on a column of session ids. */
export function isEvaluationId(sessionId: SQLWrapper): SQL {
  return sql`(starts_with(${sessionId}, ${RECORDING_PREFIX}) or starts_with(${sessionId}, ${EXPERIMENT_RUN_PREFIX}))`
}
