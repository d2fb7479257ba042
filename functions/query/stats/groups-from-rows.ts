import { sql } from 'drizzle-orm'
import { factsOf, PERCENTILES, SUMMED } from '../../../shared/server/stats/facts.js'
import type { Executor } from '../../../shared/server/store/session-keys.js'
import { allOf, type SessionQuery } from '../list/filter-sessions.js'
import { chosenSessions, type Grouping, type GroupRow } from './stats-query.js'

const KEYS = { agent: sql`s.agent_id`, user: sql`s.user_id`, model: sql`fact.name`, tool: sql`fact.name` }
const SUMS = sql.raw(SUMMED.map((name) => `coalesce(sum("${name}"), 0)::float8 as "${name}"`).join(', '))

/** The groups up to rank `limit + 1`, by time and then rank, for any filter. It reads every matching session. */
export function groupsFromRows(tx: Executor, query: SessionQuery, grouping: Grouping): Promise<GroupRow[]> {
  const { subject, by, interval, only, limit } = grouping
  const time = interval ? sql`date_trunc(${interval}, at)` : sql`null::timestamptz`
  // Totals and costs are grouped apart and then merged, since a join on two computed sets has no good plan.
  return tx.execute<GroupRow>(sql`
    with facts as (
      select ${by ? KEYS[by] : sql`null::text`} as key, ${time} as time, s.session_id, fact.*
      from sessions s, ${factsOf(subject)}
      where ${allOf([chosenSessions(query), only !== undefined && sql`fact.name = ${only}`])}
    ), totals as (
      select key, time, count(distinct session_id)::int as sessions, ${SUMS},
        to_jsonb(percentile_cont(${sql.raw(`array[${PERCENTILES}]`)}) within group (order by duration_ms)) as latency
      from facts group by key, time
    ), amounts as (
      select facts.key, time, currency, trim_scale(sum(amount::numeric))::text as amount
      from facts, jsonb_each_text(cost) as each(currency, amount) group by facts.key, time, currency
    ), costs as (
      select jsonb_build_array(key, time)::text as place, jsonb_object_agg(currency, amount) as cost from amounts group by key, time
    ), weighed as (select *, sum(count) over (partition by key) as weight from totals
    ), ranked as (
      select *, dense_rank() over (order by ${by ? sql`weight desc, key` : sql`time desc`})::int as rank from weighed
    )
    select key, extract(epoch from time)::float8 * 1000 as time, to_char(time, 'YYYY-MM-DD') as day, sessions,
      ${sql.raw(`"${SUMMED.join('", "')}"`)}, latency, rank,
      coalesce((select jsonb_object_agg(place, cost) from costs) -> jsonb_build_array(key, time)::text, '{}') as cost
    from ranked where rank <= ${limit + 1} order by time, rank`)
}
