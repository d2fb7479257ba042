import { type SQL, sql } from 'drizzle-orm'
import { asObject } from '../../../shared/model/trace/fields.js'
import type { StatsGroup } from '../../../shared/protocol/routes/find.js'
import { rootCause, TracewireError } from '../../../shared/runtime/errors.js'
import { prepareForFacts, type Subject } from '../../../shared/server/stats/facts.js'
import type { Database } from '../../../shared/server/store/connect.js'
import { sessionsWithText } from '../../../shared/server/store/search.js'
import type { Executor } from '../../../shared/server/store/session-keys.js'
import { allOf, matches, type SessionQuery } from '../list/filter-sessions.js'

const INVALID_PARAMETER_VALUE = '22023'

export type Interval = 'day' | 'hour'

/** What to count, and in which groups. */
export interface Grouping {
  subject: Subject
  /** Absent for groups by time alone. */
  by?: 'model' | 'agent' | 'user' | 'tool'
  interval?: Interval
  /** The one model or tool whose calls count. */
  only?: string
  limit: number
}

/** A group's totals. `rank` is the place of its key, from 1: the busiest first, or without keys the latest. */
export type GroupRow = Omit<StatsGroup, 'time' | 'errorRate' | 'latencyMs'> & {
  time: number | null
  day: string | null
  latency: number[] | null
  rank: number
}

/** That a row `s` of `sessions` counts in the statistics. */
export function chosenSessions(query: SessionQuery): SQL {
  const { project, filter } = query
  return allOf([
    matches(query),
    filter.q !== undefined && sql`s.session_id in (${sessionsWithText(project, filter.q)})`,
  ])
}

/** Reads from one snapshot, with days and hours counted in the filter's time zone. */
export function readInZone<Result>(
  db: Database,
  { filter: { timeZone = 'UTC' } }: SessionQuery,
  read: (tx: Executor) => Promise<Result>,
): Promise<Result> {
  return db.transaction(
    async (tx) => {
      await prepareForFacts(tx)
      await tx.execute(sql`select set_config('timezone', ${timeZone}, true)`).catch((error: unknown) => {
        if (asObject(rootCause(error))?.code !== INVALID_PARAMETER_VALUE) throw error
        const message = `Bad parameter "timeZone": Postgres has no zone "${timeZone}". Use another name for it, or update Postgres's tzdata.`
        throw new TracewireError('invalid', 'invalid_parameter', message)
      })
      return read(tx)
    },
    { isolationLevel: 'repeatable read' },
  )
}
