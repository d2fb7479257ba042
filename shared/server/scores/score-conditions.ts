import { type SQL, sql } from 'drizzle-orm'
import type { SessionFilter } from '../../protocol/routes/find.js'
import { readScoreCondition } from '../../protocol/score-filter.js'
import { TracewireError } from '../../runtime/errors.js'

/** The `score` filters, each as a condition on a row of `scores`. A viewer token would learn others' scores by them. */
export function scoreConditions({ filter, viewer }: { filter: SessionFilter; viewer?: object }): SQL[] {
  return Object.entries(filter.score ?? {}).map(([name, text]) => {
    if (viewer) throw new TracewireError('forbidden', 'forbidden', 'A viewer token cannot filter by score.')
    const { operator = '=', value, label } = readScoreCondition(text) ?? {}
    const byValue = value === undefined ? sql`false` : sql`value ${sql.raw(operator)} ${String(value)}::float8`
    return sql`name = ${name} and (${byValue} or ${label === undefined ? sql`false` : sql`label = ${label}`})`
  })
}

/** That a row `s` of `sessions` has such a score. "is true" keeps the planner on the session's own few rows. */
export function hasScore(condition: SQL): SQL {
  return sql`(select true from scores
    where project = s.project and session_id = s.session_id and (${condition}) is true limit 1)`
}
