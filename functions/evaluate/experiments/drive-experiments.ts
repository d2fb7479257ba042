import { and, eq, isNull, sql } from 'drizzle-orm'
import PQueue from 'p-queue'
import { pause } from '../../../shared/runtime/waiting.js'
import { fromNow } from '../../../shared/server/database-clock.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { forEachAlone } from '../../../shared/server/periodic-tasks.js'
import { signalChange } from '../../../shared/server/rpc/long-poll.js'
import {
  experiments,
  type ResultRow,
  experimentResults as results,
} from '../../../shared/server/store/schema/experiments.js'
import { advanceResult, type OpenExperiment } from './advance-result.js'
import { requestOf } from './create-experiment.js'

/** A pass goes round for this long while an experiment is open, so that short runs do not wait for the next pass. */
const PASS_MS = 3000
const CHECK_MS = 100
const CLAIMED_AT_ONCE = 16
const STEPS_AT_ONCE = 4

/** Lets pending results in as places come free, and ends the experiment when none is open. */
async function admit(deps: Dependencies, { id, project, asked }: OpenExperiment): Promise<void> {
  const ended = await deps.db.transaction(async (tx) => {
    // One instance at a time counts the places. The choice is materialized, or Postgres may make it again for each row.
    const [locked] = await tx
      .select({ id: experiments.id })
      .from(experiments)
      .where(eq(experiments.id, id))
      .for('no key update', { skipLocked: true })
    if (!locked) return false
    await tx.execute(sql`
      with admitted as materialized (
        select position, variant from experiment_results where experiment_id = ${id} and state = 'pending'
        order by position, variant limit (
          select greatest(${asked.concurrency} - count(*), 0) from experiment_results
          where experiment_id = ${id} and state = 'running')
        for update skip locked)
      update experiment_results set state = 'running'
      where experiment_id = ${id} and (position, variant) in (table admitted)`)
    const { count } = await tx.execute(sql`
      update experiments set finished_at = now() where id = ${id} and finished_at is null and not exists (
        select from experiment_results where experiment_id = ${id} and state in ('pending', 'running', 'scoring'))`)
    return count > 0
  })
  if (ended) signalChange(deps, { project, name: id })
}

/** Takes results that are due. If this instance is lost, another finds them due again after a worker timeout. */
function claim({ db, settings }: Dependencies, id: string): Promise<ResultRow[]> {
  const due = sql`(position, variant) in (with due as materialized (
    select position, variant from experiment_results
    where experiment_id = ${id} and state in ('running', 'scoring') and check_at <= now()
    order by check_at limit ${CLAIMED_AT_ONCE} for update skip locked) table due)`
  return db
    .update(results)
    .set({ checkAt: fromNow(settings.workerTimeoutMs) })
    .where(and(eq(results.experimentId, id), due))
    .returning()
}

/** Says whether a result changed state. */
async function driveOnce(deps: Dependencies, experiment: OpenExperiment): Promise<boolean> {
  await admit(deps, experiment)
  const step = async (row: ResultRow): Promise<boolean> => {
    const change = await advanceResult(deps, experiment, row)
    const isRow = and(
      eq(results.experimentId, experiment.id),
      eq(results.position, row.position),
      eq(results.variant, row.variant),
    )
    // An instance that was too slow finds the state changed, and writes nothing.
    await deps.db
      .update(results)
      .set({ ...change, checkAt: fromNow(CHECK_MS) })
      .where(and(isRow, eq(results.state, row.state)))
    return change.state !== undefined
  }
  const rows = await claim(deps, experiment.id)
  const changed = await new PQueue({ concurrency: STEPS_AT_ONCE }).addAll(rows.map((row) => () => step(row)))
  return changed.includes(true)
}

/** One pass over the open experiments. All their state is in Postgres and the work queue, so any instance may run it. */
export async function driveExperiments(deps: Dependencies): Promise<void> {
  for (const end = performance.now() + PASS_MS; performance.now() < end && !deps.draining.aborted; ) {
    const open = await deps.db.select().from(experiments).where(isNull(experiments.finishedAt))
    if (open.length === 0) return
    let changed = false
    await forEachAlone(open, async (row) => {
      if (await driveOnce(deps, { ...row, asked: requestOf(row) })) changed = true
    })
    if (!changed) await pause(CHECK_MS, deps.draining)
  }
}
