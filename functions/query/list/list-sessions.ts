import { type SQL, sql } from 'drizzle-orm'
import { z } from 'zod'
import { storableText } from '../../../shared/model/events/storable.js'
import { clampTime, formatTime } from '../../../shared/model/trace/fields.js'
import { isStale } from '../../../shared/model/trace/lifecycle.js'
import type { Session } from '../../../shared/model/trace/session.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import type { Database } from '../../../shared/server/store/connect.js'
import { hasText, sessionsWithText } from '../../../shared/server/store/search.js'
import { matches, type SessionQuery } from './filter-sessions.js'
import { inOrder, narrowestSource, type Source } from './list-source.js'

/** A text search first reads this many of the newest sessions for each one wanted, before it turns to the index. */
const PROBES_A_ROW = 10
const EXPORT_PAGE = 200

/** A version, then the start and the id of the last session given. */
const cursorSchema = z.tuple([z.literal(1), z.int().refine((time) => clampTime(time) === time), z.string()])
type Cursor = z.infer<typeof cursorSchema>

function readCursor(text: string): Cursor {
  try {
    return cursorSchema.parse(JSON.parse(Buffer.from(text, 'base64url').toString()))
  } catch {
    const message = 'Bad parameter "cursor": not a nextCursor of this list. Leave it out to start over.'
    throw new TracewireError('invalid', 'invalid_parameter', message)
  }
}

function cursorAfter({ startTime, id }: Session): string {
  return Buffer.from(JSON.stringify([1, Date.parse(startTime), id] satisfies Cursor)).toString('base64url')
}

function before(row: SQL, cursor: Cursor | undefined): SQL {
  if (!cursor) return sql`true`
  return sql`(${row}.started_at, ${row}.session_id) < (${formatTime(cursor[1])}, ${storableText(cursor[2])})`
}

const newestFirst = (row: SQL): SQL => sql`order by ${row}.started_at desc, ${row}.session_id desc`

/** The matching row of `sessions` for each row of another relation, by primary key. */
const sessionOf = (row: SQL, query: SessionQuery): SQL =>
  sql`lateral (select * from sessions s where s.project = ${query.project} and s.session_id = ${row}.session_id limit 1) as s`

/** The first matches of every filter but `q`, read in order from an index. */
function newest(query: SessionQuery, source: Source, cursor: Cursor | undefined, limit: number): SQL {
  const u = sql`u`
  return sql`select s.* from (${inOrder(source, query, before(u, cursor))}) as u, ${sessionOf(u, query)}
    where ${matches(query)} ${newestFirst(u)} limit ${limit}`
}

function selectSessions(
  db: Database,
  query: SessionQuery,
  cursor: Cursor | undefined,
  limit: number,
): Promise<Session[]> {
  const { q } = query.filter
  const s = sql`s`
  return db.transaction(async (tx) => {
    // After a burst of ingest the statistics are far behind, and the planner would read and sort a whole table.
    await tx.execute(
      sql`select set_config('enable_sort', 'off', true), set_config('enable_seqscan', 'off', true), set_config('jit', 'off', true)`,
    )
    const source = await narrowestSource(tx, query)
    const run = async (rows: SQL): Promise<Session[]> =>
      (await tx.execute<{ summary: Session }>(sql`select summary from ${rows} ${newestFirst(s)} limit ${limit}`)).map(
        (row) => row.summary,
      )
    if (q === undefined) return run(sql`(${newest(query, source, cursor, limit)}) as s`)
    const probes = limit * PROBES_A_ROW
    const probed = sql`(${newest(query, source, cursor, probes)}) as s`
    const recent = await run(sql`${probed} where ${hasText(q)}`)
    if (recent.length === limit) return recent
    const [counted] = await tx.execute<{ count: number }>(sql`select count(*)::int from ${probed}`)
    if (counted?.count !== probes) return recent
    return run(sql`(${sessionsWithText(query.project, q)}) as hit, ${sessionOf(sql`hit`, query)}
      where ${matches(query)} and ${before(s, cursor)}`)
  })
}

/** One page of the matching sessions, newest first. Throws a 400 for a cursor that it did not give. */
export async function listSessionPage(
  db: Database,
  query: SessionQuery,
  { cursor, limit }: { cursor?: string; limit: number },
): Promise<{ sessions: Session[]; nextCursor: string | null }> {
  const found = await selectSessions(db, query, cursor === undefined ? undefined : readCursor(cursor), limit + 1)
  const sessions = found.slice(0, limit)
  const now = Date.now()
  for (const session of sessions) {
    if (isStale(session.status, Date.parse(session.lastEventTime), now, query.staleAfterMs)) session.stale = true
  }
  const last = sessions.at(-1)
  return { sessions, nextCursor: last && found.length > limit ? cursorAfter(last) : null }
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
