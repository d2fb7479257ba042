import { type SQL, sql } from 'drizzle-orm'
import type { StatsGroup } from '../../api/find.js'
import { asName, defined } from '../../trace/fields.js'
import { allOf, matches, type SessionQuery } from './filter-sessions.js'
import { sessionsWithText } from './search.js'
import type { Executor } from './session-keys.js'

type Interval = 'day' | 'hour'

export interface Grouping {
  groupBy: Interval | 'model' | 'agent' | 'user' | 'tool'
  interval?: Interval
  limit: number
}

const TOKENS = sql`input_tokens, output_tokens, total_tokens, cache_read_tokens, cache_write_tokens, reasoning_tokens`
const SUMMED = [
  'inputTokens',
  'outputTokens',
  'totalTokens',
  'cacheReadTokens',
  'cacheWriteTokens',
  'reasoningTokens',
  'llmCalls',
  'toolCalls',
  'unpricedCalls',
]
const FACT_COLUMNS = sql.raw(`key, session_id, at, counts, status, duration_ms, cost, "${SUMMED.join('", "')}"`)
const SUMS = sql.raw(SUMMED.map((name) => `coalesce(sum("${name}"), 0)::float8 as "${name}"`).join(', '))

function startOf(interval: Interval, column: SQL): SQL {
  const format = interval === 'day' ? 'YYYY-MM-DD"T00:00:00.000Z"' : 'YYYY-MM-DD"T"HH24":00:00.000Z"'
  return sql`to_char(${column} at time zone 'UTC', ${format}::text)`
}

/** What is counted, in the order of `FACT_COLUMNS`: calls for a model or a tool, otherwise sessions. */
function facts(query: SessionQuery, groupBy: Grouping['groupBy']): SQL {
  const { project, filter } = query
  const chosen = allOf([
    matches(query),
    filter.q !== undefined && sql`s.session_id in (${sessionsWithText(project, filter.q)})`,
  ])
  if (groupBy === 'model' || groupBy === 'tool') {
    const [table, name] = groupBy === 'model' ? [sql`model_calls`, sql`model`] : [sql`tool_calls`, sql`tool_name`]
    const measures =
      groupBy === 'model'
        ? sql`is_call, status, duration_ms, case when currency is not null then jsonb_build_object(currency, total_cost) end,
            ${TOKENS}, is_call::int, 0, unpriced::int`
        : sql`true, status, duration_ms, null::jsonb, 0, 0, 0, 0, 0, 0, 0, 1, 0`
    const only = filter[groupBy] !== undefined && sql`${name} = ${asName(filter[groupBy])}`
    return sql`select call.* from sessions s, lateral (
      select ${name}, session_id, started_at, ${measures} from ${table}
      where ${allOf([sql`project = s.project and session_id = s.session_id and not replayed`, only])} offset 0
    ) as call where ${chosen}`
  }
  const key = {
    agent: sql`agent_id`,
    user: sql`user_id`,
    day: sql`left(${startOf('day', sql`started_at`)}, 10)`,
    hour: startOf('hour', sql`started_at`),
  }[groupBy]
  return sql`select ${key}, session_id, started_at, true, status, duration_ms, cost, ${TOKENS}, llm_calls, tool_calls, unpriced_calls
    from sessions s where ${chosen}`
}

type Row = Omit<StatsGroup, 'time' | 'errorRate' | 'latencyMs'> & {
  time: string
  latency: number[] | null
  rank: number
}

function toGroup({ time, latency, rank: _rank, ...totals }: Row): StatsGroup {
  const [p50 = 0, p90 = 0, p95 = 0, p99 = 0] = latency?.map((ms) => Math.round(ms * 1000) / 1000) ?? []
  const errorRate = totals.count === 0 ? 0 : totals.errors / totals.count
  return defined({
    ...totals,
    time: time || undefined,
    errorRate,
    latencyMs: latency ? { p50, p90, p95, p99 } : undefined,
  })
}

/** Totals of the matching sessions in groups: in order of time if they have one, and otherwise the busiest first. */
export async function selectStats(
  db: Executor,
  query: SessionQuery,
  { groupBy, interval, limit }: Grouping,
): Promise<{ groups: StatsGroup[]; truncated: boolean }> {
  const byTime = groupBy === 'day' || groupBy === 'hour'
  const span = byTime ? groupBy : interval
  // Totals and costs are grouped apart and then merged, since a join on two computed sets has no good plan.
  const rows = await db.execute<Row>(sql`
    with facts as (
      select *, ${span ? startOf(span, sql`at`) : sql`''::text`} as time from (${facts(query, groupBy)}) as fact(${FACT_COLUMNS})
    ), totals as (
      select key, time, count(*) filter (where counts)::int as count, count(distinct session_id)::int as sessions, ${SUMS},
        count(*) filter (where counts and status = 'error')::int as errors,
        to_jsonb(percentile_cont(array[0.5, 0.9, 0.95, 0.99]) within group (order by duration_ms)
          filter (where counts and status in ('completed', 'error', 'aborted'))) as latency
      from facts group by key, time
    ), amounts as (
      select facts.key, time, currency, trim_scale(sum(amount::numeric))::text as amount
      from facts, jsonb_each_text(cost) as each(currency, amount) group by facts.key, time, currency
    ), costs as (
      select jsonb_build_array(key, time)::text as place, jsonb_object_agg(currency, amount) as cost from amounts group by key, time
    ), weighed as (select *, sum(count) over (partition by key) as weight from totals
    ), ranked as (
      select *, dense_rank() over (order by ${byTime ? sql`key desc` : sql`weight desc, key`})::int as rank from weighed
    )
    select key, time, count, sessions, ${sql.raw(`"${SUMMED.join('", "')}"`)}, errors, latency, rank,
      coalesce((select jsonb_object_agg(place, cost) from costs) -> jsonb_build_array(key, time)::text, '{}') as cost
    from ranked where rank <= ${limit + 1} order by time, rank`)
  const kept = rows.filter((row) => row.rank <= limit)
  return { groups: kept.map(toGroup), truncated: kept.length < rows.length }
}
