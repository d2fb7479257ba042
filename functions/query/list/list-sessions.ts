import { type SQL, sql } from 'drizzle-orm'
import { isStale } from '../../../shared/model/trace/lifecycle.js'
import type { Session } from '../../../shared/model/trace/session.js'
import type { ListedSession, SessionSort } from '../../../shared/protocol/routes/find.js'
import type { Database } from '../../../shared/server/store/connect.js'
import { hasText, sessionsWithText } from '../../../shared/server/store/search.js'
import { addScores } from './add-scores.js'
import { matches, type SessionQuery } from './filter-sessions.js'
import { afterCursor, cursorAfter, ORDERS, type Order } from './list-order.js'
import { inOrder, narrowestSource, type Source } from './list-source.js'

/** A text search first reads this many of the first sessions for each one wanted, before it turns to the index. */
const PROBES_A_ROW = 10
const EXPORT_PAGE = 200

/** The matching row of `sessions` for each row of another relation, by primary key. */
const sessionOf = (row: SQL, query: SessionQuery): SQL =>
  sql`lateral (select * from sessions s where s.project = ${query.project} and s.session_id = ${row}.session_id limit 1) as s`

/** The first matches of every filter but `q`. A source in another order has few sessions, which are sorted. */
function firstMatches(query: SessionQuery, source: Source, order: Order, after: SQL, limit: number): SQL {
  const isOrdered = source.order === order
  return sql`select s.* from (${inOrder(source, query, isOrdered ? after : undefined)}) as u, ${sessionOf(sql`u`, query)}
    where ${matches(query)} and ${after}
    order by ${isOrdered ? sql`u.key` : order.key} desc, u.session_id desc limit ${limit}`
}

function selectSessions(
  db: Database,
  query: SessionQuery,
  order: Order,
  after: SQL,
  limit: number,
): Promise<Session[]> {
  const { q } = query.filter
  const first = sql`order by ${order.key} desc, s.session_id desc limit ${limit}`
  return db.transaction(async (tx) => {
    // After a burst of ingest the statistics are far behind, and the planner would read and sort a whole table.
    await tx.execute(
      sql`select set_config('enable_sort', 'off', true), set_config('enable_seqscan', 'off', true), set_config('jit', 'off', true)`,
    )
    const source = await narrowestSource(tx, query, order)
    const run = async (rows: SQL): Promise<Session[]> =>
      (await tx.execute<{ summary: Session }>(sql`select summary from ${rows} ${first}`)).map((row) => row.summary)
    if (q === undefined) return run(sql`(${firstMatches(query, source, order, after, limit)}) as s`)
    const probes = limit * PROBES_A_ROW
    const probed = sql`(${firstMatches(query, source, order, after, probes)}) as s`
    const recent = await run(sql`${probed} where ${hasText(q)}`)
    if (recent.length === limit) return recent
    const [counted] = await tx.execute<{ count: number }>(sql`select count(*)::int from ${probed}`)
    if (counted?.count !== probes) return recent
    return run(sql`(${sessionsWithText(query.project, q)}) as hit, ${sessionOf(sql`hit`, query)}
      where ${matches(query)} and ${after}`)
  })
}

/** One page of the matching sessions, by default the newest first. Throws a 400 for a cursor that it did not give. */
export async function listSessionPage(
  db: Database,
  query: SessionQuery,
  { cursor, limit, sort = 'start' }: { cursor?: string; limit: number; sort?: SessionSort },
): Promise<{ sessions: ListedSession[]; nextCursor: string | null }> {
  const order = ORDERS[sort]
  const found = await selectSessions(db, query, order, afterCursor(order, cursor), limit + 1)
  const sessions = found.slice(0, limit)
  const now = Date.now()
  for (const session of sessions) {
    if (isStale(session.status, Date.parse(session.lastEventTime), now, query.staleAfterMs)) session.stale = true
  }
  if (!query.viewer) await addScores(db, query.project, sessions)
  const last = sessions.at(-1)
  return { sessions, nextCursor: last && found.length > limit ? cursorAfter(order, last) : null }
}

/** Every matching session, newest first, a page in memory at a time. */
export async function* eachSession(db: Database, query: SessionQuery): AsyncGenerator<Session> {
  let cursor: string | undefined
  do {
    const page = await listSessionPage(db, query, { cursor, limit: EXPORT_PAGE })
    yield* page.sessions
    cursor = page.nextCursor ?? undefined
  } while (cursor !== undefined)
}
