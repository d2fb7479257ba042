import { type SQL, sql } from 'drizzle-orm'
import { formatTime } from '../../../shared/model/trace/fields.js'
import type { ScoreStats } from '../../../shared/protocol/routes/find.js'
import type { Database } from '../../../shared/server/store/connect.js'
import type { Executor } from '../../../shared/server/store/session-keys.js'
import { matches, type SessionQuery } from '../list/filter-sessions.js'
import { chosenSessions, type Interval, readInZone } from './stats-query.js'

const MAX_NAMES = 20
const MAX_LABELS = 20
/** Looking up each session's scores jumps about in the table, which gets slower a row as that outgrows the cache. */
const MAX_LOOK_UPS = 5000
const COUNT_AND_MEAN = sql`sum(count)::int as count, sum(sum) / sum(valued) as mean`

type Row = { name: string; time: number | null; label: string | null; count: number; mean: number | null }

/**
 * Gives a relation `score` for a row `s` of `sessions`: by look-up for few sessions, and for many by reading the project's
 * scores once. Counting decides, since the planner's statistics may be far behind.
 */
async function joinScores(tx: Executor, query: SessionQuery): Promise<SQL> {
  const [many] =
    query.filter.q === undefined
      ? await tx.execute(sql`select 1 from sessions s where ${matches(query)} offset ${MAX_LOOK_UPS} limit 1`)
      : []
  const own = sql`select name, value, label from scores where project = s.project and session_id = s.session_id`
  if (!many) return sql`lateral (${own} offset 0) as score`
  await tx.execute(sql`set local enable_nestloop = off`)
  return sql`lateral (${own}) as score`
}

/** The commonest scores of the matching sessions: in all, by label, and by the interval in which their run started. */
export async function selectScoreStats(
  db: Database,
  query: SessionQuery,
  interval: Interval,
): Promise<{ scores: ScoreStats[]; truncated: boolean }> {
  const rows = await readInZone(db, query, async (tx) => {
    const scores = await joinScores(tx, query)
    return tx.execute<Row>(sql`
      with cells as (
        select name, label, date_trunc(${interval}, s.started_at) as time, count(*), sum(value), count(value) as valued
        from sessions s, ${scores} where ${chosenSessions(query)} group by 1, 2, 3
      ), names as (
        select name, ${COUNT_AND_MEAN} from cells group by name order by 2 desc, name limit ${MAX_NAMES + 1}
      ), labels as (
        select name, label, sum(count)::int as count, row_number() over (partition by name order by sum(count) desc, label) as rank
        from cells where label is not null and name in (select name from names) group by name, label
      )
      select name, null::float8 as time, null as label, count, mean from names
      union all select name, date_part('epoch', time) * 1000, null, ${COUNT_AND_MEAN}
        from cells where name in (select name from names) group by name, cells.time
      union all select name, null, label, count, null from labels where rank <= ${MAX_LABELS}
      order by time nulls first, label nulls first, count desc, name`)
  })
  const byName = new Map<string, ScoreStats>()
  for (const { name, time, label, count, ...row } of rows) {
    const mean = row.mean ?? undefined
    if (time !== null) byName.get(name)?.series.push({ time: formatTime(time), count, mean })
    else if (label !== null) byName.get(name)?.labels.push({ label, count })
    else byName.set(name, { name, count, mean, labels: [], series: [] })
  }
  return { scores: [...byName.values()].slice(0, MAX_NAMES), truncated: byName.size > MAX_NAMES }
}
