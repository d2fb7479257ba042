import { sql } from 'drizzle-orm'
import { boolean, index, pgTable, primaryKey, text, timestamp } from 'drizzle-orm/pg-core'
import type { StopRequest } from '../../../protocol/routes/stops.js'
import { identifier, MILLISECONDS, sessionColumns } from '../columns.js'

/** One row for each time that a run was asked to stop, or to pause and ask. It waits here for the agent's process. */
export const stopRequests = pgTable(
  'stop_requests',
  {
    ...sessionColumns(),
    id: identifier('id').notNull(),
    action: text('action').$type<StopRequest['action']>().notNull(),
    reason: text('reason').notNull(),
    requestedBy: text('requested_by').notNull(),
    createdAt: timestamp('created_at', MILLISECONDS).notNull().defaultNow(),
    /** The outbox: set once the request's event is in the stream. */
    announcedAt: timestamp('announced_at', { withTimezone: true }),
    /** False once the request is known to be answered, or its run to have ended. */
    open: boolean('open').notNull().default(true),
  },
  (table) => [
    primaryKey({ columns: [table.project, table.sessionId, table.id] }),
    index('stop_requests_newest').on(table.project, table.announcedAt),
    index('stop_requests_unannounced').on(table.createdAt).where(sql`${table.announcedAt} is null`),
  ],
)

export type StopRequestRow = typeof stopRequests.$inferSelect
