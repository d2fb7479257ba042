import { sql } from 'drizzle-orm'
import { boolean, doublePrecision, index, pgTable, primaryKey, text, timestamp } from 'drizzle-orm/pg-core'
import type { Score } from '../../../protocol/routes/scores.js'
import { identifier, MILLISECONDS, sessionColumns } from '../columns.js'

/** Scores are rows and not events, so that one never reopens its run or keeps it from expiring. */
export const scores = pgTable(
  'scores',
  {
    ...sessionColumns(),
    id: identifier('id').notNull(),
    spanId: text('span_id'),
    name: identifier('name').notNull(),
    value: doublePrecision('value'),
    label: identifier('label'),
    comment: text('comment'),
    source: text('source').$type<Score['source']>().notNull(),
    author: text('author'),
    /** When it was given, which its sender may say. */
    createdAt: timestamp('created_at', MILLISECONDS).notNull().defaultNow(),
    /** When it was last saved, by the database's clock. */
    storedAt: timestamp('stored_at', MILLISECONDS).notNull().defaultNow(),
    /** Until retention has seen its run. Only these can be orphans, so the rest are never scanned. */
    awaitsRun: boolean('awaits_run').notNull().default(true),
  },
  (table) => [
    primaryKey({ columns: [table.project, table.sessionId, table.id] }),
    index('scores_by_value').on(table.project, table.name, table.value, table.sessionId),
    index('scores_by_label')
      .on(table.project, table.name, table.label, table.sessionId)
      .where(sql`${table.label} is not null`),
    index('scores_by_time').on(table.project, table.name, table.storedAt),
    index('scores_awaiting_run').on(table.storedAt).where(sql`${table.awaitsRun}`),
  ],
)

export type ScoreRow = typeof scores.$inferSelect
