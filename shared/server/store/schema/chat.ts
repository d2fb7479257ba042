import { sql } from 'drizzle-orm'
import { bigint, index, jsonb, pgTable, primaryKey, text, timestamp, uniqueIndex } from 'drizzle-orm/pg-core'
import type { CancelReason, Ending } from '../../../protocol/chat-events.js'
import type { Parked, Transcript } from '../../../protocol/routes/chat-turns.js'
import { identifier, MILLISECONDS, sessionColumns } from '../columns.js'

/**
 * One row for each message: a conversation's queue, its lock and its history.
 * `session_id` is the task, which is the turn's own id unless the turn replies to a confirmation.
 */
export const chatTurns = pgTable(
  'chat_turns',
  {
    ...sessionColumns(),
    id: identifier('id').primaryKey(),
    position: bigint('position', { mode: 'number' }).generatedAlwaysAsIdentity(),
    conversationId: identifier('conversation_id').notNull(),
    messageId: identifier('message_id').notNull(),
    /** Null if the agent goes on by itself, after a decision that was made elsewhere. */
    message: text('message'),
    app: text('app'),
    userId: text('user_id'),
    /** The name of the key that sent the message, which decides if the message is a reply. */
    sentBy: text('sent_by').notNull(),
    /** The only confirmation that this message may approve. */
    confirmationId: text('confirmation_id'),
    createdAt: timestamp('created_at', MILLISECONDS).notNull().defaultNow(),

    /** `ending` lasts until the last event is in the stream, so that the next turn's events come after it. */
    status: text('status').$type<'queued' | 'running' | 'ending' | 'ended'>().notNull().default('queued'),
    holder: identifier('holder'),
    heldAt: timestamp('held_at', MILLISECONDS).notNull().defaultNow(),
    startedAt: timestamp('started_at', MILLISECONDS),
    cancel: text('cancel').$type<CancelReason>(),

    ending: jsonb('ending').$type<Ending>(),
    transcript: jsonb('transcript').$type<Transcript>(),
    /** Holds a call's real arguments, so it is cleared as soon as a later turn has dealt with the call. */
    parked: jsonb('parked').$type<Parked>(),
  },
  (table) => [
    uniqueIndex('chat_turns_by_message').on(table.project, table.conversationId, table.messageId),
    index('chat_turns_in_order').on(table.project, table.conversationId, table.position),
    index('chat_turns_by_session').on(table.project, table.sessionId),
    index('chat_turns_unfinished').on(table.position).where(sql`${table.status} <> 'ended'`),
    index('chat_turns_parked').on(table.position).where(sql`${table.parked} is not null`),
  ],
)

export type TurnRow = typeof chatTurns.$inferSelect

/** The apps that have offered to take chat turns. Whether one is connected now is asked of the work queue. */
export const chatApps = pgTable(
  'chat_apps',
  {
    project: identifier('project').notNull(),
    name: identifier('name').notNull(),
    announcedAt: timestamp('announced_at', MILLISECONDS).notNull().defaultNow(),
  },
  (table) => [primaryKey({ columns: [table.project, table.name] })],
)
