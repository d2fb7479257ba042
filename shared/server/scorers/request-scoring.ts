import { inArray, sql } from 'drizzle-orm'
import type { SessionKey } from '../../model/events/session-key.js'
import type { Scoring, ScoringStatus } from '../../protocol/routes/scorers.js'
import type { Database } from '../store/connect.js'
import { scorings } from '../store/schema/scorers.js'

export interface ScoringRequest extends SessionKey {
  scorer: string
  expected?: unknown
}

export const noWorkerFor = (scorer: string): NonNullable<Scoring['error']> => ({
  code: 'no_worker',
  message: `No worker has the scorer ${JSON.stringify(scorer)}. Start the process that defines it, and keep it running.`,
})

/** What starts a row of `scorings` afresh. */
export const AFRESH = {
  jobId: sql`gen_random_uuid()`,
  status: 'pending',
  error: null,
  requestedAt: sql`now()`,
  dueAt: sql`now()`,
} as const

/**
 * Asks for runs to be scored, and says how many were queued. A run that the scorer was asked for before is left
 * as it is, unless its status is among `redo`. `db` may be a transaction.
 */
export async function requestScoring(
  db: Pick<Database, 'insert'>,
  requests: readonly ScoringRequest[],
  redo: readonly ScoringStatus[] = [],
): Promise<number> {
  if (requests.length === 0) return 0
  const rows = requests.map(({ project, sessionId, scorer, expected }) => ({
    project,
    sessionId,
    scorer,
    expected: JSON.stringify(expected),
  }))
  const queued = await db
    .insert(scorings)
    .values(rows)
    .onConflictDoUpdate({
      target: [scorings.project, scorings.sessionId, scorings.scorer],
      set: { ...AFRESH, sampled: false, expected: sql`coalesce(excluded.expected, ${scorings.expected})` },
      setWhere: inArray(scorings.status, [...redo]),
    })
    .returning({ scorer: scorings.scorer })
  return queued.length
}
