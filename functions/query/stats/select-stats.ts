import { type SQL, sql } from 'drizzle-orm'
import { asName, asObject, defined, formatTime } from '../../../shared/model/trace/fields.js'
import type { StatsGroup } from '../../../shared/protocol/routes/find.js'
import { rootCause, TracewireError } from '../../../shared/runtime/errors.js'
import type { Database } from '../../../shared/server/store/connect.js'
import { sessionsWithText } from '../../../shared/server/store/search.js'
import type { Executor } from '../../../shared/server/store/session-keys.js'
import { allOf, matches, type SessionQuery } from '../list/filter-sessions.js'

type Interval = 'day' | 'hour'

export interface Grouping {
  groupBy: Interval | 'model' | 'agent' | 'user' | 'tool'
  interval?: Interval
  limit: number
}

const TOKENS = sql`input_tokens, output_tokens, total_tokens, cache_read_tokens, cache_write_tokens, reasoning_tokens, embedding_tokens`
const SUMMED = [
  'inputTokens',
  'outputTokens',
  'totalTokens',
  'cacheReadTokens',
  'cacheWriteTokens',
  'reasoningTokens',
  'embeddingTokens',
  'llmCalls',
  'toolCalls',
  'unpricedCalls',
]
const FACT_COLUMNS = sql.raw(`key, session_id, at, counts, status, duration_ms, cost, "${SUMMED.join('", "')}"`)
const SUMS = sql.raw(SUMMED.map((name) => `coalesce(sum("${name}"), 0)::float8 as "${name}"`).join(', '))

/** That a row `s` of `sessions` counts in the statistics. */
export function chosenSessions(query: SessionQuery): SQL {
  const { project, filter } = query
  return allOf([
    matches(query),
    filter.q !== undefined && sql`s.session_id in (${sessionsWithText(project, filter.q)})`,
  ])
}

/** What is counted, in the order of `FACT_COLUMNS`: calls for a model or a tool, otherwise sessions. */
function facts(query: SessionQuery, groupBy: Grouping['groupBy']): SQL {
  const { filter } = query
  const chosen = chosenSessions(query)
  if (groupBy === 'model' || groupBy === 'tool') {
    const [table, name] = groupBy === 'model' ? [sql`model_calls`, sql`model`] : [sql`tool_calls`, sql`tool_name`]
    const measures =
      groupBy === 'model'
        ? sql`is_call, status, duration_ms, case when currency is not null then jsonb_build_object(currency, total_cost) end,
            ${TOKENS}, is_call::int, 0, unpriced::int`
        : sql`true, status, duration_ms, null::jsonb, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0`
    const only = filter[groupBy] !== undefined && sql`${name} = ${asName(filter[groupBy])}`
    return sql`select call.* from sessions s, lateral (
      select ${name}, session_id, started_at, ${measures} from ${table}
      where ${allOf([sql`project = s.project and session_id = s.session_id and not replayed`, only])} offset 0
    ) as call where ${chosen}`
  }
  const key = groupBy === 'agent' ? sql`agent_id` : groupBy === 'user' ? sql`user_id` : sql`null::text`
  return sql`select ${key}, session_id, started_at, true, status, duration_ms, cost, ${TOKENS}, llm_calls, tool_calls, unpriced_calls
    from sessions s where ${chosen}`
}

type Row = Omit<StatsGroup, 'time' | 'errorRate' | 'latencyMs'> & {
  time: number | null
  day: string
  latency: number[] | null
  rank: number
}

function toGroup({ time: start, day, latency, rank: _rank, ...totals }: Row, groupBy: Grouping['groupBy']): StatsGroup {
  const time = formatTime(start ?? undefined)
  const key = groupBy === 'day' ? day : groupBy === 'hour' ? time : totals.key
  const [p50 = 0, p90 = 0, p95 = 0, p99 = 0] = latency?.map((ms) => Math.round(ms * 1000) / 1000) ?? []
  const errorRate = totals.count === 0 ? 0 : totals.errors / totals.count
  return defined({
    ...totals,
    key: key ?? null,
    time,
    embeddingTokens: totals.embeddingTokens || undefined,
    errorRate,
    latencyMs: latency ? { p50, p90, p95, p99 } : undefined,
  })
}

const INVALID_PARAMETER_VALUE = '22023'

/** Makes a transaction count days and hours in a time zone. */
export async function useTimeZone(tx: Executor, timeZone = 'UTC'): Promise<void> {
  await tx.execute(sql`select set_config('timezone', ${timeZone}, true)`).catch((error: unknown) => {
    if (asObject(rootCause(error))?.code !== INVALID_PARAMETER_VALUE) throw error
    const message = `Bad parameter "timeZone": Postgres has no zone "${timeZone}". Use another name for it, or update Postgres's tzdata.`
    throw new TracewireError('invalid', 'invalid_parameter', message)
  })
}

/** Totals of the matching sessions in groups: in order of time if they have one, and otherwise the busiest first. */
export async function selectStats(
  db: Database,
  query: SessionQuery,
  { groupBy, interval, limit }: Grouping,
): Promise<{ groups: StatsGroup[]; truncated: boolean }> {
  const byTime = groupBy === 'day' || groupBy === 'hour'
  const span = byTime ? groupBy : interval
  const time = span ? sql`date_trunc(${span}, at)` : sql`null::timestamptz`
  // Totals and costs are grouped apart and then merged, since a join on two computed sets has no good plan.
  const statement = sql`
    with facts as (
      select *, ${time} as time from (${facts(query, groupBy)}) as fact(${FACT_COLUMNS})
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
      select *, dense_rank() over (order by ${byTime ? sql`time desc` : sql`weight desc, key`})::int as rank from weighed
    )
    select key, extract(epoch from time)::float8 * 1000 as time, to_char(time, 'YYYY-MM-DD') as day, count, sessions, ${sql.raw(`"${SUMMED.join('", "')}"`)}, errors, latency, rank,
      coalesce((select jsonb_object_agg(place, cost) from costs) -> jsonb_build_array(key, time)::text, '{}') as cost
    from ranked where rank <= ${limit + 1} order by time, rank`
  const rows = await db.transaction(async (tx) => {
    // Compiling this statement takes longer than running it, and with the default memory its sorts go to disk.
    await tx.execute(sql`select set_config('jit', 'off', true), set_config('work_mem', '48MB', true)`)
    await useTimeZone(tx, query.filter.timeZone)
    return tx.execute<Row>(statement)
  })
  const kept = rows.filter((row) => row.rank <= limit)
  return { groups: kept.map((row) => toGroup(row, groupBy)), truncated: kept.length < rows.length }
}
