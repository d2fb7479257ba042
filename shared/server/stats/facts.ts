import { type SQL, sql } from 'drizzle-orm'
import type { Executor } from '../store/session-keys.js'

/** What statistics count: sessions, model calls or tool calls. */
export const SUBJECTS = ['run', 'model', 'tool'] as const
export type Subject = (typeof SUBJECTS)[number]

/** The columns of a fact that are added up. */
export const SUMMED = [
  'count',
  'errors',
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
] as const

export const PERCENTILES = [0.5, 0.9, 0.95, 0.99] as const

const COLUMNS = sql.raw(`name, at, duration_ms, cost, "${SUMMED.join('", "')}"`)
const TOKENS = sql`input_tokens, output_tokens, total_tokens, cache_read_tokens, cache_write_tokens, reasoning_tokens, embedding_tokens`
const FINISHED = sql`status in ('completed', 'error', 'aborted')`
/** `offset 0` keeps the look-up on the primary key, whatever the planner's statistics say. */
const OWN_CALLS = sql`where project = s.project and session_id = s.session_id and not replayed offset 0`

const FACTS: Record<Subject, SQL> = {
  run: sql`select null::text, started_at, case when ${FINISHED} then duration_ms end, cost,
    1, (status = 'error')::int, ${TOKENS}, llm_calls, tool_calls, unpriced_calls`,
  model: sql`select model, started_at, case when is_call and ${FINISHED} then duration_ms end,
    case when currency is not null then jsonb_build_object(currency, total_cost) end,
    is_call::int, (is_call and status = 'error')::int, ${TOKENS}, is_call::int, 0, unpriced::int from model_calls ${OWN_CALLS}`,
  tool: sql`select tool_name, started_at, case when ${FINISHED} then duration_ms end, null::jsonb,
    1, (status = 'error')::int, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0 from tool_calls ${OWN_CALLS}`,
}

/**
 * What a row `s` of `sessions` adds to statistics, as a relation `fact`: itself, or each of its calls.
 * `name` is the model or tool, `at` the start, and `duration_ms` null unless it counts towards percentiles.
 */
export function factsOf(subject: Subject): SQL {
  return sql`lateral (${FACTS[subject]}) as fact(${COLUMNS})`
}

/** Compiling a statement over facts takes longer than running it, and with the default memory its sorts go to disk. */
export async function prepareForFacts(tx: Executor): Promise<void> {
  await tx.execute(sql`select set_config('jit', 'off', true), set_config('work_mem', '48MB', true)`)
}
