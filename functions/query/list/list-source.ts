import { type SQL, sql } from 'drizzle-orm'
import { scoreConditions } from '../../../shared/server/scores/score-conditions.js'
import type { Executor } from '../../../shared/server/store/session-keys.js'
import { equalities, minimums, type SessionQuery, startedWithin, statusChoices, usesOf } from './filter-sessions.js'
import { ORDERS, type Order } from './list-order.js'

/** How far each filter's sessions are counted to find the one with the fewest. Fewer than this are quick to sort. */
const COUNT_UP_TO = 1000

/** An index that gives the sessions of one filter in some order: one range of it for each condition. */
export interface Source {
  table: SQL
  conditions: SQL[]
  /** Absent if the index has no order of the list, and no start time. */
  order?: Order
}

const SESSIONS = sql`sessions`
const byStart = (table: SQL, ...conditions: SQL[]): Source => ({ table, conditions, order: ORDERS.start })
const everySession = (order: Order): Source => ({ table: SESSIONS, conditions: [sql`true`], order })

function sourcesOf(query: SessionQuery): Source[] {
  const { filter, staleAfterMs } = query
  return [
    ...equalities(query).map((condition) => byStart(SESSIONS, condition)),
    ...usesOf(filter).map((condition) => byStart(sql`session_uses`, condition)),
    ...(filter.status === undefined ? [] : [byStart(SESSIONS, ...statusChoices(filter.status, staleAfterMs))]),
    ...minimums(filter).map(({ order, condition }) => ({ table: SESSIONS, conditions: [condition], order })),
    ...scoreConditions(query).map((condition) => ({ table: sql`scores`, conditions: [condition] })),
  ]
}

/** The `key` and id of a source's sessions, in its order. `where` is a further condition on those two, as row `s`. */
export function inOrder(source: Source, { project, filter }: SessionQuery, where: SQL = sql`true`): SQL {
  const within = startedWithin(filter)
  const { order } = source
  const ranges = source.conditions.map((condition) =>
    !order
      ? sql`select distinct session_id from ${source.table} where project = ${project} and ${condition}`
      : sql`(
      select ${order.key} as key, session_id from ${source.table} s
      where project = ${project} and ${condition} and ${within} and ${where} order by key desc, session_id desc)`,
  )
  return sql.join(ranges, sql` union all `)
}

/**
 * The filter that has the fewest sessions, or if all have many, a source in the order wanted.
 * Counting is cheap, and right even when the planner's statistics are not.
 */
export async function narrowestSource(tx: Executor, query: SessionQuery, order: Order): Promise<Source> {
  const sources = sourcesOf(query)
  const ordered = sources.find((source) => source.order === order) ?? everySession(order)
  if (order !== ORDERS.start && (query.filter.from ?? query.filter.to)) sources.push(everySession(ORDERS.start))
  if (sources.every((source) => source === ordered)) return ordered
  const counts = sources.map(
    (source) =>
      sql`(select count(*) from (select from (${inOrder(source, query)}) as found limit ${COUNT_UP_TO}) as some_of)`,
  )
  const [row] = await tx.execute<{ place: number }>(sql`
    select place::int from unnest(array[${sql.join(counts, sql`, `)}]) with ordinality as counted(count, place)
    where count < ${COUNT_UP_TO} order by count, place limit 1`)
  return (row && sources[row.place - 1]) ?? ordered
}
