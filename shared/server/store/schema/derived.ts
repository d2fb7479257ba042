import { sql } from 'drizzle-orm'
import {
  bigint,
  boolean,
  doublePrecision,
  index,
  integer,
  jsonb,
  numeric,
  pgTable,
  primaryKey,
  text,
  timestamp,
} from 'drizzle-orm/pg-core'
import type { SessionStatus } from '../../../model/events/event.js'
import type { Session } from '../../../model/trace/session.js'
import type { SpanStatus } from '../../../model/trace/span.js'
import { identifier, MILLISECONDS, sessionColumns } from '../columns.js'
import type { UseKind } from '../session-labels.js'

const AS_TEXT = { ...MILLISECONDS, mode: 'string' } as const
const NUMBER = { mode: 'number' } as const

/** The session's own fields, repeated on its calls and errors so that they can be queried without a join. */
const owner = {
  userId: identifier('user_id'),
  agentId: identifier('agent_id'),
  conversationId: identifier('conversation_id'),
}

const tokens = {
  inputTokens: bigint('input_tokens', NUMBER),
  outputTokens: bigint('output_tokens', NUMBER),
  totalTokens: bigint('total_tokens', NUMBER),
  cacheReadTokens: bigint('cache_read_tokens', NUMBER),
  cacheWriteTokens: bigint('cache_write_tokens', NUMBER),
  reasoningTokens: bigint('reasoning_tokens', NUMBER),
  embeddingTokens: bigint('embedding_tokens', NUMBER),
}

const call = {
  ...sessionColumns(),
  /** The span's place among all spans of its session, in order of appearance. */
  ordinal: integer('ordinal').notNull(),
  spanId: text('span_id').notNull(),
  nodeId: text('node_id'),
  ...owner,
  status: text('status').$type<SpanStatus>().notNull(),
  error: text('error'),
  replayed: boolean('replayed').notNull(),
  startedAt: timestamp('started_at', AS_TEXT).notNull(),
  endedAt: timestamp('ended_at', AS_TEXT),
  durationMs: doublePrecision('duration_ms'),
  startEventId: identifier('start_event_id'),
  endEventId: identifier('end_event_id'),
}

/** One row a session. Like every table in this file it is derived from `events`, and can be rebuilt. */
export const sessions = pgTable(
  'sessions',
  {
    ...sessionColumns(),
    status: identifier('status').$type<SessionStatus>().notNull(),
    ...owner,
    agentName: text('agent_name'),
    app: identifier('app'),
    replayOf: identifier('replay_of'),
    startedAt: timestamp('started_at', AS_TEXT).notNull(),
    endedAt: timestamp('ended_at', AS_TEXT),
    lastEventAt: timestamp('last_event_at', AS_TEXT).notNull(),
    durationMs: doublePrecision('duration_ms').notNull(),
    ...tokens,
    llmCalls: integer('llm_calls').notNull(),
    toolCalls: integer('tool_calls').notNull(),
    errors: integer('errors').notNull(),
    unpricedCalls: integer('unpriced_calls').notNull(),
    cost: jsonb('cost').$type<Record<string, string>>().notNull(),
    eventCount: bigint('event_count', NUMBER).notNull(),
    lastEventId: identifier('last_event_id').notNull(),
    /** The revision of `session_logs` that this row, and the session's rows in the other tables, reflect. */
    revision: bigint('revision', NUMBER).notNull(),
    /** The session as the list gives it. */
    summary: jsonb('summary').$type<Session>().notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.project, table.sessionId] }),
    index('sessions_by_time').on(table.project, table.startedAt, table.sessionId),
    index('sessions_by_status').on(table.project, table.status, table.startedAt, table.sessionId),
    index('sessions_by_cost').on(table.project, sql`largest_amount(${table.cost})`, table.sessionId),
    index('sessions_by_duration').on(table.project, table.durationMs, table.sessionId),
    index('sessions_by_tokens').on(table.project, table.totalTokens, table.sessionId),
    ...[table.userId, table.agentId, table.conversationId, table.app, table.replayOf].map((column) =>
      index(`sessions_by_${column.name}`)
        .on(table.project, column, table.startedAt, table.sessionId)
        .where(sql`${column} is not null`),
    ),
  ],
)

/** One row for each model call, and for each other span whose usage counts because nothing below it has any. */
export const modelCalls = pgTable(
  'model_calls',
  {
    ...call,
    /** False for a span that only reports the usage of calls that were not traced. */
    isCall: boolean('is_call').notNull(),
    provider: text('provider'),
    model: identifier('model'),
    firstTokenMs: doublePrecision('first_token_ms'),
    ...tokens,
    inputCost: numeric('input_cost'),
    outputCost: numeric('output_cost'),
    totalCost: numeric('total_cost'),
    currency: text('currency'),
    priceSource: text('price_source'),
    unpriced: boolean('unpriced').notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.project, table.sessionId, table.ordinal] }),
    ...[table.userId, table.agentId, table.conversationId].map((column) =>
      index(`model_calls_by_${column.name}`)
        .on(table.project, column, table.startedAt)
        .where(sql`${column} is not null`),
    ),
  ],
)

export const toolCalls = pgTable(
  'tool_calls',
  {
    ...call,
    toolName: identifier('tool_name'),
    mcpServer: text('mcp_server'),
    unauthorized: boolean('unauthorized').notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.project, table.sessionId, table.ordinal] }),
    ...[table.userId, table.agentId, table.conversationId].map((column) =>
      index(`tool_calls_by_${column.name}`)
        .on(table.project, column, table.startedAt)
        .where(sql`${column} is not null`),
    ),
  ],
)

export const errors = pgTable(
  'errors',
  {
    ...sessionColumns(),
    ordinal: integer('ordinal').notNull(),
    spanId: text('span_id'),
    ...owner,
    occurredAt: timestamp('occurred_at', AS_TEXT).notNull(),
    phase: text('phase'),
    type: text('type'),
    code: text('code'),
    message: text('message').notNull(),
    eventId: identifier('event_id').notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.project, table.sessionId, table.ordinal] }),
    ...[table.userId, table.agentId, table.conversationId].map((column) =>
      index(`errors_by_${column.name}`).on(table.project, column, table.occurredAt).where(sql`${column} is not null`),
    ),
  ],
)

/** Each session's models, tools, environment, release, tags and metadata, in the order of the list, for its filters. */
export const sessionUses = pgTable(
  'session_uses',
  {
    ...sessionColumns(),
    kind: identifier('kind').$type<UseKind>().notNull(),
    name: identifier('name').notNull(),
    startedAt: timestamp('started_at', AS_TEXT).notNull(),
  },
  (table) => [
    primaryKey({ columns: [table.project, table.sessionId, table.kind, table.name] }),
    index('session_uses_by_name').on(table.project, table.kind, table.name, table.startedAt, table.sessionId),
  ],
)

/** Each session's searchable text in pieces, as `searchForm` spells it. */
export const searchText = pgTable(
  'search_text',
  {
    ...sessionColumns(),
    ordinal: integer('ordinal').notNull(),
    /**
     * A trigram index costs far more than the insert, so a piece enters it later, once it has stopped changing.
     * Null for a piece that is in `search_text_sampled` instead.
     */
    indexed: boolean('indexed'),
    text: text('text').notNull(),
    writtenAt: timestamp('written_at', { withTimezone: true }).notNull().defaultNow(),
  },
  (table) => [
    primaryKey({ columns: [table.project, table.sessionId, table.ordinal] }),
    index('search_text_trigrams').using('gin', table.text.op('gin_trgm_ops')).where(sql`${table.indexed}`),
    index('search_text_sampled')
      .using('gin', sql`sampled_trigrams(${table.text})`)
      .with({ fastupdate: false })
      .where(sql`${table.indexed} is null`),
    index('search_text_waiting').on(table.writtenAt).where(sql`not ${table.indexed}`),
  ],
)

/** Every table that is derived from the events. */
export const derivedTables = [sessions, modelCalls, toolCalls, errors, sessionUses, searchText] as const
