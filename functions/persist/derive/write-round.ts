import { sql } from 'drizzle-orm'
import type { Session } from '../../../shared/model/trace/session.js'
import { projectsWithRules, queueRuleChecks } from '../../../shared/server/rules/queue-checks.js'
import type { Database } from '../../../shared/server/store/connect.js'
import { tryLockSessions } from '../../../shared/server/store/session-keys.js'
import { sessionFailed } from '../../../shared/server/webhooks/events.js'
import { queueWebhooks, type WebhookEvent } from '../../../shared/server/webhooks/outbox.js'
import type { Job } from './catch-up.js'
import type { Derivation } from './derivation.js'
import { foldDetails } from './fold-details.js'
import { type Log, selectLogs } from './read-logs.js'
import { Rows } from './rows.js'
import { writeRows } from './write-rows.js'

/** What became of one session in a round. */
export interface Outcome {
  job: Job
  /** `busy`: another instance is writing it. `outdated`: its derivation is of no further use. */
  result: 'written' | 'unchanged' | 'busy' | 'outdated'
  /** The log's revision at the time. */
  revision: number
  session?: Session
  /** Whether a check against its project's rules was queued. */
  checked?: boolean
}

function plan(rows: Rows, derivation: Derivation, log: Log, replace: boolean): Pick<Outcome, 'result' | 'session'> {
  const { key, revision, fold } = derivation
  const { written } = log
  if (derivation.deletedThrough !== log.deletedThrough || revision > log.revision) return { result: 'outdated' }
  if (written && (written.revision > revision || (written.revision === revision && !replace))) {
    rows.settled.push({ ...key, revision: written.revision })
    return { result: 'unchanged' }
  }
  const since = derivation.agreesUntil(replace ? null : written)
  if (since === undefined) return { result: 'outdated' }
  if (since > 0) rows.extended.push(key)
  else if (written || replace) rows.cleared.push(key)
  rows.settled.push({ ...key, revision })
  return fold.eventCount === 0
    ? { result: 'unchanged' }
    : { result: 'written', session: derivation.addRows(rows, since) }
}

/** The event of a session that this round is the first to write as failed. */
function failureOf({ job, session }: Outcome, log?: Log): WebhookEvent[] {
  if (session?.status !== 'error' || session.replayOf !== undefined || log?.written?.status === 'error') return []
  const { key, fold } = job.derivation
  return [sessionFailed(key, session, fold.state.failures.all.at(-1))]
}

/**
 * Writes the changed rows of many sessions in one transaction; with `replace`, all their rows.
 * It never writes an older revision over a newer one, nor anything from before a deletion.
 */
export async function writeRound(db: Database, jobs: Job[], replace = false): Promise<Outcome[]> {
  const keys = jobs.map((job) => job.derivation.key)
  const outcomes = await db.transaction(async (tx) => {
    // If a crash loses this commit, it loses the clearing of `dirty` with it, and the work is done again.
    await tx.execute(sql`set local synchronous_commit = off`)
    const locked = await tryLockSessions(tx, keys)
    const logs = await selectLogs(tx, keys)
    const ruled = replace
      ? undefined
      : await projectsWithRules(
          tx,
          keys.map((key) => key.project),
        )
    const rows = new Rows()
    const began = performance.now()
    const planned = jobs.map((job, index) => {
      const log = logs[index]
      const before = rows.count
      const outcome: Outcome =
        log && locked[index]
          ? { job, revision: log.revision, ...plan(rows, job.derivation, log, replace) }
          : { job, revision: 0, result: 'busy' }
      return { outcome, rowCount: rows.count - before }
    })
    const checks = planned.flatMap(({ outcome }) => {
      const { key, fold } = outcome.job.derivation
      outcome.checked = outcome.session !== undefined && ruled?.has(key.project)
      return outcome.checked ? { ...key, details: foldDetails(fold) } : []
    })
    await queueRuleChecks(tx, checks)
    await writeRows(tx, rows)
    const failures = replace ? [] : planned.flatMap(({ outcome }, index) => failureOf(outcome, logs[index]))
    await queueWebhooks(tx, failures)
    const costOfRow = (performance.now() - began) / Math.max(1, rows.count)
    for (const { outcome, rowCount } of planned) outcome.job.cost += rowCount * costOfRow
    return planned.map(({ outcome }) => outcome)
  })
  for (const { job, session } of outcomes) if (session) job.derivation.committed(session.eventCount)
  return outcomes
}
