import { sql } from 'drizzle-orm'
import { formatTime } from '../../../shared/model/trace/fields.js'
import type { ScoreStats } from '../../../shared/protocol/routes/find.js'
import type { Database } from '../../../shared/server/store/connect.js'
import type { SessionQuery } from '../list/filter-sessions.js'
import { chosenSessions, type Interval, readInZone } from './stats-query.js'

const MAX_NAMES = 20
const MAX_LABELS = 20

type Row = { name: string; time: number | null; label: string | null; count: number; mean: number | null }

/** The commonest scores of the matching sessions: in all, by label, and by the interval in which their run started. */
export async function selectScoreStats(
  db: Database,
  query: SessionQuery,
  interval: Interval,
): Promise<{ scores: ScoreStats[]; truncated: boolean }> {
  const rows = await readInZone(db, query, (tx) =>
    tx.execute<Row>(sql`
      with facts as (
        select score.*, extract(epoch from date_trunc(${interval}, s.started_at))::float8 * 1000 as time
        from sessions s, lateral (
          select name, value, label from scores where project = s.project and session_id = s.session_id offset 0
        ) as score where ${chosenSessions(query)}
      ), names as (
        select name, count(*)::int, avg(value) as mean from facts group by name order by 2 desc, name limit ${MAX_NAMES + 1}
      ), labels as (
        select name, label, count(*)::int, row_number() over (partition by name order by count(*) desc, label) as rank
        from facts where label is not null and name in (select name from names) group by name, label
      )
      select name, null::float8 as time, null as label, count, mean from names
      union all select name, time, null, count(*)::int, avg(value) from facts where name in (select name from names) group by name, time
      union all select name, null, label, count, null from labels where rank <= ${MAX_LABELS}
      order by time nulls first, label nulls first, count desc, name`),
  )
  const byName = new Map<string, ScoreStats>()
  for (const { name, time, label, count, ...row } of rows) {
    const mean = row.mean ?? undefined
    if (time !== null) byName.get(name)?.series.push({ time: formatTime(time), count, mean })
    else if (label !== null) byName.get(name)?.labels.push({ label, count })
    else byName.set(name, { name, count, mean, labels: [], series: [] })
  }
  return { scores: [...byName.values()].slice(0, MAX_NAMES), truncated: byName.size > MAX_NAMES }
}
