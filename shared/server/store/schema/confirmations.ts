import { sql } from 'drizzle-orm'
import { bigint, boolean, index, integer, jsonb, pgTable, text, timestamp, uniqueIndex } from 'drizzle-orm/pg-core'
import type { ConfirmationStatus, Outcome } from '../../../protocol/routes/confirmations.js'
import { identifier, MILLISECONDS, sessionColumns } from '../columns.js'

/** One row for each call that was asked about. Every change to it is a single conditional statement. */
export const confirmations = pgTable(
  'confirmations',
  {
    ...sessionColumns(),
    id: identifier('id').primaryKey(),
    position: bigint('position', { mode: 'number' }).generatedAlwaysAsIdentity(),
    /** A hash of the call's id, tool and arguments. */
    fingerprint: identifier('fingerprint').notNull(),
    toolCallId: text('tool_call_id').notNull(),
    toolName: text('tool_name').notNull(),
    /** Wrapped, because the driver cannot tell JSON null from SQL null, or a string from the JSON in it. */
    call: jsonb('call').$type<{ arguments: unknown }>().notNull(),
    userMessage: text('user_message').notNull(),
    risk: text('risk').notNull(),
    preview: text('preview').notNull(),
    app: text('app'),
    createdAt: timestamp('created_at', MILLISECONDS).notNull().defaultNow(),
    expiresAt: timestamp('expires_at', MILLISECONDS).notNull(),

    status: text('status').$type<ConfirmationStatus>().notNull().default('pending'),
    decidedAt: timestamp('decided_at', MILLISECONDS),
    decidedBy: text('decided_by'),
    reason: text('reason'),
    claimedAt: timestamp('claimed_at', MILLISECONDS),
    outcome: text('outcome').$type<Outcome>(),

    /** The process that waits for the decision or runs the call, and when it was last heard. */
    holder: identifier('holder'),
    heldAt: timestamp('held_at', MILLISECONDS),
    /** False once no run depends on this confirmation any more. */
    open: boolean('open').notNull().default(false),
    resumes: integer('resumes').notNull().default(0),
    /** No further resume is tried before this. */
    resumeAfter: timestamp('resume_after', MILLISECONDS),

    /** The outbox: each change raises `revision`, and `announced` follows once its event is in the stream. */
    revision: integer('revision').notNull().default(1),
    announced: integer('announced').notNull().default(0),
    /** When a silent claimer was given up. It stays if a result comes after all. */
    lostAt: timestamp('lost_at', MILLISECONDS),
  },
  (table) => [
    uniqueIndex('confirmations_by_call').on(table.project, table.sessionId, table.fingerprint),
    index('confirmations_newest').on(table.project, table.position),
    index('confirmations_pending').on(table.expiresAt).where(sql`${table.status} = 'pending'`),
    index('confirmations_open').on(table.position).where(sql`${table.open}`),
    index('confirmations_running').on(table.heldAt).where(sql`${table.outcome} = 'running'`),
    index('confirmations_unannounced').on(table.position).where(sql`${table.announced} < ${table.revision}`),
  ],
)

export type ConfirmationRow = typeof confirmations.$inferSelect
