import { type SQL, sql } from 'drizzle-orm'
import type { SessionKey } from '../../model/events/session-key.js'
import { type Executor, wanted } from './session-keys.js'

const INDEX_BATCH_ROWS = 500
const INDEX_BATCH_BYTES = 256 * 1024
/** A live session's last piece is written again and again, and would be indexed each time. */
const IS_SETTLED = sql`written_at < now() - interval '3 seconds'`

/**
 * Whether a piece is like random characters: it has two different trigrams for every three bytes, where prose and code
 * have one or fewer. Indexing them all would take five times its size, so only its `sampled_trigrams` are indexed.
 * Counting them costs half as much as indexing, so text with a space in every 12 bytes is taken for prose unseen.
 */
const IS_RANDOM = sql`octet_length(text) >= 2000
  and octet_length(replace(text, ' ', '')) * 12 > octet_length(text) * 11
  and cardinality(show_trgm(text)) * 3 > octet_length(text) * 2`
/** Matches text for which the SQL function `sampled_trigrams` finds any. */
const SAMPLED = /[a-z0-9][aeio01][a-z0-9]/

const UNSPACED = /[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]/g

/**
 * Text as it is stored and searched: in lower case, done here so that the database's locale does not matter.
 * Chinese, Japanese and Korean words often have two characters, too few for a trigram, so each character gets an "X"
 * before it, a letter that lower-case text cannot otherwise hold.
 */
export function searchForm(text: string): string {
  // Sigma is the one letter whose lower case depends on its neighbours.
  return text.toLowerCase().replaceAll('ς', 'σ').replace(UNSPACED, 'X$&')
}

const holds = (q: string): SQL => sql`text like ${`%${searchForm(q).replace(/[\\%_]/g, '\\$&')}%`}`

/** Whether session `s` has the text, by reading its own pieces. Quick when many sessions have it. */
export function hasText(q: string): SQL {
  return sql`(select true from search_text
    where project = s.project and session_id = s.session_id and (${holds(q)}) is true limit 1)`
}

/** The ids of all sessions that have the text, through the trigram index. Quick when few have it. */
export function sessionsWithText(project: string, q: string): SQL {
  const form = searchForm(q)
  const sampled = SAMPLED.test(form) ? sql`and sampled_trigrams(text) @> sampled_trigrams(${form})` : sql``
  // "is true" keeps the planner from reading the whole project by the primary key.
  return sql`
    select session_id from search_text where indexed and ${holds(q)} and (project = ${project}) is true
    union select session_id from search_text
      where indexed is null ${sampled} and ${holds(q)} and (project = ${project}) is true
    union select session_id from search_text where not indexed and (project = ${project}) is true and ${holds(q)}`
}

/** Which sessions' text to index. */
export interface IndexScope {
  only?: SessionKey
  except: readonly SessionKey[]
}

function waitingIn({ only, except }: IndexScope): SQL {
  const waits = sql`not indexed and ${IS_SETTLED}`
  if (only) return sql`${waits} and project = ${only.project} and session_id = ${only.sessionId}`
  if (except.length === 0) return waits
  return sql`${waits} and (project, session_id) not in (select project, session_id from ${wanted(except)})`
}

/** The sessions whose text is next to be indexed. */
export async function sessionsWaitingForIndex(db: Executor, except: readonly SessionKey[]): Promise<SessionKey[]> {
  return db.execute<{ project: string; sessionId: string }>(sql`
    select distinct project, session_id as "sessionId" from (
      select project, session_id from search_text where ${waitingIn({ except })}
      order by written_at limit ${INDEX_BATCH_ROWS}
    ) as waiting`)
}

/** Enters a small batch of the text that has waited longest in the trigram index. Returns whether there was any. */
export async function indexWaitingText(db: Executor, scope: IndexScope = { except: [] }): Promise<boolean> {
  const rows = await db.execute(sql`
    with waiting as (
      select ctid, octet_length(text) as size from search_text where ${waitingIn(scope)}
      order by written_at limit ${INDEX_BATCH_ROWS} for update skip locked
    ), sized as (select ctid, sum(size) over (rows unbounded preceding) - size as before from waiting)
    update search_text set indexed = case when ${IS_RANDOM} then null else true end
    where ctid = any(array(select ctid from sized where before < ${INDEX_BATCH_BYTES}))
    returning 1`)
  return rows.length > 0
}
