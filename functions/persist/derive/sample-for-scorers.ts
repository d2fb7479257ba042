import { sql } from 'drizzle-orm'
import { isEvaluationSession } from '../../../shared/model/events/evaluation-sessions.js'
import { isFinalStatus } from '../../../shared/model/trace/lifecycle.js'
import { SCORER_ENVIRONMENT } from '../../../shared/protocol/jobs/score-job.js'
import { type Executor, wanted } from '../../../shared/server/store/session-keys.js'
import type { Rows } from './rows.js'

/** From 0 up to 1. The prefix makes it independent of the hash by which a tracer samples what it records. */
const SHARE = sql`('x' || encode(substr(sha256(convert_to('score:' || wanted.session_id, 'UTF8')), 1, 4), 'hex'))::bit(32)::bigint
  / 4294967296.0`

/** Asks each scorer for its share of the runs that have finished. It shares their transaction, so none is missed. */
export async function sampleForScorers(tx: Executor, { sessions }: Rows): Promise<void> {
  const finished = sessions.filter(
    ({ sessionId, status, replayOf, summary }) =>
      isFinalStatus(status) &&
      !replayOf &&
      !isEvaluationSession(sessionId) &&
      summary.environment !== SCORER_ENVIRONMENT,
  )
  if (finished.length === 0) return
  const ofSession = sql`project = wanted.project and session_id = wanted.session_id`
  await tx.execute(sql`
    insert into scorings (project, session_id, scorer, sampled)
    select wanted.project, wanted.session_id, scorers.name, true
    from ${wanted(finished)} join scorers on scorers.project = wanted.project
    where ${SHARE} < scorers.sample_rate
      and (select stored_at from session_logs where ${ofSession}) >= scorers.since
      and (select true from imported_sessions where ${ofSession}) is null
    on conflict do nothing`)
}
