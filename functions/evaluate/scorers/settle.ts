import { eq, sql } from 'drizzle-orm'
import { storableText } from '../../../shared/model/events/storable.js'
import type { JobOutcome } from '../../../shared/protocol/jobs/job.js'
import { type ScoreResult, scoreResultSchema } from '../../../shared/protocol/jobs/score-job.js'
import { newScoreSchema } from '../../../shared/protocol/routes/scores.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { hasEnded } from '../../../shared/server/jobs/end-job.js'
import { workQueue } from '../../../shared/server/jobs/work-queue.js'
import { forEachAlone } from '../../../shared/server/periodic-tasks.js'
import { AFRESH } from '../../../shared/server/scorers/request-scoring.js'
import { saveScore } from '../../../shared/server/scores/save-scores.js'
import { type ScoringRow, scorings } from '../../../shared/server/store/schema/scorers.js'
import { ofScorer, type ScorerKey, unchanged } from './scorings.js'

const FORGOTTEN: JobOutcome = { status: 'failed', code: 'job_lost', message: 'The work queue no longer has the job.' }

const failure = (code: string, message: string): ScoreResult => ({ traceIds: [], error: { code, message } })

function readResult(outcome: JobOutcome): ScoreResult {
  if (outcome.status === 'failed') return failure(outcome.code, outcome.message)
  if (outcome.status === 'cancelled') return failure('cancelled', 'The job was cancelled.')
  return (
    scoreResultSchema.safeParse(outcome.result).data ?? failure('invalid_score', "The worker's answer is no score.")
  )
}

async function settle({ db }: Dependencies, row: ScoringRow, outcome: JobOutcome): Promise<unknown> {
  // These jobs never started, so asking again scores nothing twice.
  if (outcome.status === 'failed' && ['no_worker', 'workers_busy'].includes(outcome.code)) {
    return db.update(scorings).set(AFRESH).where(unchanged(row))
  }
  const result = readResult(outcome)
  const ended = { traceIds: result.traceIds, dueAt: sql`now()` }
  if ('error' in result) {
    const error = { code: storableText(result.error.code), message: storableText(result.error.message) }
    return db
      .update(scorings)
      .set({ ...ended, status: 'failed', error })
      .where(unchanged(row))
  }
  const { project, sessionId, scorer: name } = row
  const source = result.traceIds.length > 0 ? 'model' : 'code'
  const score = newScoreSchema.parse({
    ...result.verdict,
    sessionId,
    name,
    source,
    id: `scorer:${name}`,
    author: 'scorer',
  })
  return db.transaction(async (tx) => {
    const { count } = await tx
      .update(scorings)
      .set({ ...ended, status: 'scored' })
      .where(unchanged(row))
    if (count > 0) await saveScore(tx, project, score)
  })
}

/** Takes the outcome of each of a scorer's jobs that has ended, and says how many had. */
export async function settleScorings(deps: Dependencies, key: ScorerKey): Promise<number> {
  const running = await deps.db
    .select()
    .from(scorings)
    .where(ofScorer(key, eq(scorings.status, 'running')))
  let settled = 0
  await forEachAlone(running, async (row) => {
    const state = (await workQueue(deps).state(row.project, row.jobId)) ?? FORGOTTEN
    if (!hasEnded(state)) return
    await settle(deps, row, state)
    settled++
  })
  return settled
}
