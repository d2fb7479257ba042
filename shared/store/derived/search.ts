import { type SQL, sql } from 'drizzle-orm'
import type { Executor } from './session-keys.js'

const INDEX_BATCH_ROWS = 500
const INDEX_BATCH_BYTES = 128 * 1024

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
  // "is true" keeps the planner from reading the whole project by the primary key.
  return sql`
    select session_id from search_text where indexed and ${holds(q)} and (project = ${project}) is true
    union select session_id from search_text where not indexed and ${holds(q)} and project = ${project}`
}

/** Enters a small batch of waiting text in the trigram index. Returns whether there was any. */
export async function indexWaitingText(db: Executor): Promise<boolean> {
  const rows = await db.execute(sql`
    with waiting as (
      select ctid, octet_length(text) as size from search_text where not indexed
      order by project limit ${INDEX_BATCH_ROWS} for update skip locked
    ), sized as (select ctid, sum(size) over (rows unbounded preceding) - size as before from waiting)
    update search_text set indexed = true
    where ctid = any(array(select ctid from sized where before < ${INDEX_BATCH_BYTES}))
    returning 1`)
  return rows.length > 0
}
