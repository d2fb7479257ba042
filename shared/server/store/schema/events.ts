import { sql } from 'drizzle-orm'
import { bigint, boolean, index, jsonb, pgTable, primaryKey, text, timestamp } from 'drizzle-orm/pg-core'
import type { Category, Level } from '../../../model/events/event.js'
import type { SharedMessages } from '../../../model/events/shared-messages.js'
import { identifier, MILLISECONDS, sessionColumns } from '../columns.js'

export type StringPlaces = Partial<Record<'data' | 'shared', string[][]>>

/**
 * The event log: the truth from which every other table about a session is derived.
 * People query it through the view `events`, which gives each event whole, packed deltas included.
 * The table `loose_deltas` inherits from it, which only the migrations can say.
 */
export const events = pgTable(
  'event_log',
  {
    ...sessionColumns(),
    id: identifier('id').notNull(),
    sourceId: identifier('source_id').notNull(),
    timestamp: timestamp('timestamp', MILLISECONDS).notNull(),
    /** The event's share of its stream message, in bytes, so that a page can be bounded without opening `data`. */
    size: bigint('size', { mode: 'number' }).notNull(),
    type: text('type').notNull(),
    level: text('level').$type<Level>().notNull(),
    category: text('category').$type<Category>().notNull(),
    data: jsonb('data').$type<Record<string, unknown>>().notNull(),
    /** The archived context of a snapshot. */
    context: jsonb('context'),
    /** A prompt as references to the session's earlier messages, with those that are new. */
    shared: jsonb('shared').$type<SharedMessages>(),
    /** In place of `data`: the depth of a tree in `text_chunks`, then the hashes at its top, separated by spaces. */
    chunks: text('chunks'),
    /** The places in `data` and `shared` that hold the hash of a string in `text_chunks`, instead of the string. */
    strings: jsonb('strings').$type<StringPlaces>(),
  },
  (table) => [
    primaryKey({
      name: 'events_project_session_id_source_id_pk',
      columns: [table.project, table.sessionId, table.sourceId],
    }),
    index('events_in_order').on(table.project, table.sessionId, table.id),
    index('events_with_context').on(table.project, table.id).where(sql`${table.context} is not null`),
  ],
)

/** Pieces of large payloads, lists of their hashes, and long strings: each once a session. */
export const textChunks = pgTable(
  'text_chunks',
  { ...sessionColumns(), hash: identifier('hash').notNull(), text: text('text').notNull() },
  (table) => [primaryKey({ columns: [table.project, table.sessionId, table.hash] })],
)

/** Deltas that were moved out of `event_log`, as parallel arrays, which compress well. Packs' ids never interleave. */
export const packedDeltas = pgTable(
  'packed_deltas',
  {
    ...sessionColumns(),
    lastId: identifier('last_id').notNull(),
    minSourceId: identifier('min_source_id').notNull(),
    maxSourceId: identifier('max_source_id').notNull(),
    ids: text('ids').array().notNull(),
    sourceIds: text('source_ids').array().notNull(),
    timestamps: timestamp('timestamps', MILLISECONDS).array().notNull(),
    sizes: bigint('sizes', { mode: 'number' }).array().notNull(),
    payloads: jsonb('payloads').array().notNull(),
  },
  (table) => [primaryKey({ columns: [table.project, table.sessionId, table.lastId] })],
)

/** One narrow row a session, written in the same transaction as its events. */
export const sessionLogs = pgTable(
  'session_logs',
  {
    ...sessionColumns(),
    /** Null once the session is deleted. */
    firstEventId: identifier('first_event_id'),
    eventCount: bigint('event_count', { mode: 'number' }).notNull(),
    /** Grows by one for each event that is inserted or replaced, and on deletion. Never falls. */
    revision: bigint('revision', { mode: 'number' }).notNull(),
    /** Whether the derived tables are behind. */
    dirty: boolean('dirty').notNull(),
    /** When an event was last stored, or the session deleted, by the database's clock. */
    storedAt: timestamp('stored_at', { withTimezone: true }).notNull().defaultNow(),
    /** Events up to this id were deleted. A batch that was under way at the time is removed again. */
    deletedThrough: identifier('deleted_through'),
  },
  (table) => [
    primaryKey({ columns: [table.project, table.sessionId] }),
    index('session_logs_dirty').on(table.project, table.sessionId).where(sql`${table.dirty}`),
    index('session_logs_by_age').on(table.project, table.storedAt).where(sql`${table.firstEventId} is not null`),
    index('session_logs_deleted').on(table.storedAt).where(sql`${table.firstEventId} is null`),
  ],
)

/** Messages that can never be stored, with the reason. */
export const deadLetters = pgTable(
  'dead_letters',
  {
    project: identifier('project').notNull(),
    /** Null if the subject names no session. */
    sessionId: identifier('session_id'),
    id: identifier('id').notNull(),
    subject: text('subject').notNull(),
    reason: text('reason').notNull(),
    body: text('body').notNull(),
    receivedAt: timestamp('received_at', MILLISECONDS).notNull(),
  },
  (table) => [primaryKey({ columns: [table.project, table.id] })],
)
