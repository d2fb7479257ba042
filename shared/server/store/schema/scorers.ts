import { sql } from 'drizzle-orm'
import { boolean, doublePrecision, index, jsonb, pgTable, primaryKey, text, timestamp, uuid } from 'drizzle-orm/pg-core'
import type { Scoring, ScoringStatus } from '../../../protocol/routes/scorers.js'
import { identifier, MILLISECONDS, sessionColumns } from '../columns.js'

/** The scorers that workers have announced. */
export const scorers = pgTable(
  'scorers',
  {
    project: identifier('project').notNull(),
    name: identifier('name').notNull(),
    sampleRate: doublePrecision('sample_rate').notNull(),
    /** When the rate was set. A run that was stored before is scored only on demand. */
    since: timestamp('since', MILLISECONDS).notNull().defaultNow(),
  },
  (table) => [primaryKey({ columns: [table.project, table.name] })],
)

/** One row for each run that a scorer was asked to score. */
export const scorings = pgTable(
  'scorings',
  {
    ...sessionColumns(),
    scorer: identifier('scorer').notNull(),
    /** New with each request, so that instances which race dispatch one job. */
    jobId: uuid('job_id').notNull().defaultRandom(),
    /** Chosen by the scorer's sample rate, and not on demand. */
    sampled: boolean('sampled').notNull().default(false),
    /** As JSON text, which may hold what `jsonb` refuses. */
    expected: text('expected'),
    status: text('status').$type<ScoringStatus>().notNull().default('pending'),
    error: jsonb('error').$type<Scoring['error']>(),
    traceIds: jsonb('trace_ids').$type<string[]>().notNull().default([]),
    requestedAt: timestamp('requested_at', MILLISECONDS).notNull().defaultNow(),
    /** When an instance should next look at it. */
    dueAt: timestamp('due_at', MILLISECONDS).notNull().defaultNow(),
  },
  (table) => [
    primaryKey({ columns: [table.project, table.sessionId, table.scorer] }),
    index('scorings_by_status').on(table.project, table.scorer, table.status, table.dueAt),
    index('scorings_open').on(table.project, table.scorer).where(sql`${table.status} in ('pending', 'running')`),
  ],
)

export type ScoringRow = typeof scorings.$inferSelect
