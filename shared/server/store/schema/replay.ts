import { index, pgTable, primaryKey, text, timestamp } from 'drizzle-orm/pg-core'
import { identifier, sessionColumns } from '../columns.js'

/**
 * Which sessions replay which, written once and before the replay's first event, so that a replay is found without
 * waiting for `persist`. How a replay stands is in its events.
 */
export const replays = pgTable(
  'replays',
  {
    ...sessionColumns(),
    replayOf: identifier('replay_of').notNull(),
    /** Tells a repeated request from another one that reuses its Idempotency-Key. */
    requestDigest: text('request_digest').notNull(),
    createdAt: timestamp('created_at', { withTimezone: true }).notNull().defaultNow(),
  },
  (table) => [
    primaryKey({ columns: [table.project, table.sessionId] }),
    index('replays_of_session').on(table.project, table.replayOf),
  ],
)
