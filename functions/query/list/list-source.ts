import { type SQL, sql } from 'drizzle-orm'
import type { Executor } from '../../../shared/server/store/session-keys.js'
import { equalities, isUseOf, type SessionQuery, startedWithin, statusChoices } from './filter-sessions.js'

/** How far each filter's sessions are counted to find the one with the fewest. */
const COUNT_UP_TO = 1000

/** An index that gives the sessions of one filter in the order of the list: one range of it for each condition. */
export interface Source {
  table: SQL
  conditions: SQL[]
}

const SESSIONS = sql`sessions`
const EVERY_SESSION: Source = { table: SESSIONS, conditions: [sql`true`] }

function sourcesOf(query: SessionQuery): Source[] {
  const { filter, staleAfterMs } = query
  const sources = equalities(query).map((condition) => ({ table: SESSIONS, conditions: [condition] }))
  for (const kind of ['tool', 'model'] as const) {
    const name = filter[kind]
    if (name !== undefined) sources.push({ table: sql`session_uses`, conditions: [isUseOf(kind, name)] })
  }
  if (filter.status !== undefined)
    sources.push({ table: SESSIONS, conditions: statusChoices(filter.status, staleAfterMs) })
  return sources
}

/** The start and id of a source's sessions, newest first. `where` is a further condition on those two, as row `u`. */
export function inOrder({ table, conditions }: Source, { project, filter }: SessionQuery, where: SQL = sql`true`): SQL {
  const ranges = conditions.map(
    (condition) => sql`(
      select * from (select started_at, session_id from ${table} s where project = ${project} and ${condition}) as u
      where ${startedWithin(sql`started_at`, filter)} and ${where} order by started_at desc, session_id desc)`,
  )
  return sql.join(ranges, sql` union all `)
}

/** The filter that has the fewest sessions. Counting is cheap, and right even when the planner's statistics are not. */
export async function narrowestSource(tx: Executor, query: SessionQuery): Promise<Source> {
  const sources = sourcesOf(query)
  if (sources.length < 2) return sources[0] ?? EVERY_SESSION
  const counts = sources.map(
    (source) =>
      sql`(select count(*) from (select from (${inOrder(source, query)}) as found limit ${COUNT_UP_TO}) as some_of)`,
  )
  const [row] = await tx.execute<{ place: number }>(sql`
    select place::int from unnest(array[${sql.join(counts, sql`, `)}]) with ordinality as counted(count, place)
    order by count, place limit 1`)
  return sources[(row?.place ?? 1) - 1] ?? EVERY_SESSION
}
