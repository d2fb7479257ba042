import { sql } from 'drizzle-orm'
import type { Dependencies } from '../function.js'
import { type Background, runPeriodically } from '../periodic-tasks.js'
import type { Database } from '../store/connect.js'
import { prepareForFacts } from './facts.js'
import { DAY } from './periods.js'
import { rollUpDay } from './roll-up-day.js'

const INTERVAL_MS = 3000
const PASS_MS = 1000
/** A pass is followed by a rest this many times as long, so that no pattern of changes can crowd out ingest. */
const REST_FACTOR = 5
const ROLLUP_LOCK = 0x726f6c6c

/** A project's day in UTC. */
export type Day = { project: string; start: number }

/**
 * Rolls up each day that has changes, in order after `after` and each in a transaction of its own, until `isLate`.
 * Returns the last day done if it stopped early. Does nothing while another instance is at it.
 */
export async function rollUpChanges(
  db: Database,
  isLate = (): boolean => false,
  after?: Day,
): Promise<Day | undefined> {
  for (let last = after; ; ) {
    const [day] = await db.execute<Day>(sql`
      select project, (second / ${DAY} * ${DAY})::float8 as start from stats_changes
      where (project, second) >= (${last?.project ?? ''}, ${(last?.start ?? 0) + DAY}) order by project, second limit 1`)
    if (!day) return undefined
    const locked = await db.transaction(
      async (tx) => {
        const [lock] = await tx.execute<{ taken: boolean }>(
          sql`select pg_try_advisory_xact_lock(${ROLLUP_LOCK}) as taken, set_config('enable_seqscan', 'off', true)`,
        )
        if (!lock?.taken) return false
        await prepareForFacts(tx)
        await rollUpDay(tx, day.project, day.start, isLate)
        return true
      },
      { isolationLevel: 'read committed' },
    )
    if (!locked) return last
    last = day
    if (isLate()) return last
  }
}

/** Keeps the rollups close behind `sessions`. Statistics are right without it, only slower. */
export function keepRollups(deps: Dependencies): Background {
  let last: Day | undefined
  let restsUntil = 0

  async function pass(): Promise<void> {
    const began = performance.now()
    if (began < restsUntil) return
    try {
      last = await rollUpChanges(deps.db, () => performance.now() - began > PASS_MS, last)
    } finally {
      restsUntil = performance.now() + (performance.now() - began) * REST_FACTOR
    }
  }

  return {
    ...runPeriodically(deps, { intervalMs: INTERVAL_MS }, { roll_up_stats: pass }),
    runOnce: async () => void (await rollUpChanges(deps.db, () => deps.draining.aborted)),
  }
}
