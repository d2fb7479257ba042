import { sql } from 'drizzle-orm'
import {
  bigint,
  doublePrecision,
  foreignKey,
  index,
  integer,
  jsonb,
  pgTable,
  primaryKey,
  text,
  timestamp,
} from 'drizzle-orm/pg-core'
import type { StoppedAt } from '../../../model/replay/answer.js'
import type { ExperimentResult } from '../../../protocol/routes/experiments.js'
import { identifier, MILLISECONDS, sessionColumns } from '../columns.js'

export const datasets = pgTable(
  'datasets',
  {
    project: identifier('project').notNull(),
    name: identifier('name').notNull(),
    createdAt: timestamp('created_at', MILLISECONDS).notNull().defaultNow(),
  },
  (table) => [primaryKey({ columns: [table.project, table.name] })],
)

export const datasetItems = pgTable(
  'dataset_items',
  {
    /** A hash of the project, the dataset, and the run or the content. */
    id: identifier('id').primaryKey(),
    position: bigint('position', { mode: 'number' }).generatedAlwaysAsIdentity(),
    project: identifier('project').notNull(),
    dataset: identifier('dataset').notNull(),
    /** The session that holds the item's own copy of the recording. */
    sessionId: identifier('session_id'),
    /** The run that was copied. */
    sourceId: identifier('source_id'),
    /** JSON as text, like `expected`: jsonb would reorder its keys. */
    input: text('input'),
    expected: text('expected'),
    agent: text('agent'),
    app: text('app'),
    createdAt: timestamp('created_at', MILLISECONDS).notNull().defaultNow(),
  },
  (table) => [
    foreignKey({ columns: [table.project, table.dataset], foreignColumns: [datasets.project, datasets.name] }).onDelete(
      'cascade',
    ),
    index('dataset_items_in_order').on(table.project, table.dataset, table.position),
    index('dataset_items_by_session').on(table.project, table.sessionId),
  ],
)

export const experiments = pgTable(
  'experiments',
  {
    id: identifier('id').primaryKey(),
    project: identifier('project').notNull(),
    dataset: identifier('dataset').notNull(),
    /** The request as JSON text, with its scorers filled in. */
    request: text('request').notNull(),
    createdAt: timestamp('created_at', MILLISECONDS).notNull().defaultNow(),
    /** When a worker was last given one of its runs. */
    dispatchedAt: timestamp('dispatched_at', MILLISECONDS).notNull().defaultNow(),
    cancelledAt: timestamp('cancelled_at', MILLISECONDS),
    finishedAt: timestamp('finished_at', MILLISECONDS),
  },
  (table) => [
    foreignKey({ columns: [table.project, table.dataset], foreignColumns: [datasets.project, datasets.name] }).onDelete(
      'cascade',
    ),
    index('experiments_newest').on(table.project, table.createdAt),
    index('experiments_open').on(table.createdAt).where(sql`${table.finishedAt} is null`),
  ],
)

/** One row for each item and variant, all made when the experiment starts. */
export const experimentResults = pgTable(
  'experiment_results',
  {
    experimentId: identifier('experiment_id')
      .notNull()
      .references(() => experiments.id, { onDelete: 'cascade' }),
    /** The item's place in the experiment. */
    position: integer('position').notNull(),
    /** The variant's place in the request. */
    variant: integer('variant').notNull(),
    itemId: identifier('item_id')
      .notNull()
      .references(() => datasetItems.id, { onDelete: 'cascade' }),
    state: text('state').$type<ExperimentResult['state']>().notNull().default('pending'),
    /** When to look at it next. While an instance does, the time at which that instance counts as dead. */
    checkAt: timestamp('check_at', MILLISECONDS).notNull().defaultNow(),
    /** The run, once it has been dispatched. */
    runId: identifier('run_id'),
    output: text('output'),
    scores: jsonb('scores').$type<ExperimentResult['scores']>().notNull().default({}),
    cost: jsonb('cost').$type<ExperimentResult['cost']>().notNull().default({}),
    unpricedCalls: integer('unpriced_calls').notNull().default(0),
    latencyMs: doublePrecision('latency_ms'),
    code: text('code'),
    reason: text('reason'),
    stoppedAt: jsonb('stopped_at').$type<StoppedAt>(),
  },
  (table) => [
    primaryKey({ columns: [table.experimentId, table.position, table.variant] }),
    index('experiment_results_by_item').on(table.itemId),
    index('experiment_results_open')
      .on(table.experimentId, table.state, table.position, table.variant)
      .where(sql`${table.state} in ('pending', 'running', 'scoring')`),
  ],
)

/** Recordings and runs that no item or experiment has any more, until they are deleted. */
export const discardedSessions = pgTable(
  'discarded_sessions',
  { ...sessionColumns(), dueAt: timestamp('due_at', MILLISECONDS).notNull().defaultNow() },
  (table) => [
    primaryKey({ columns: [table.project, table.sessionId] }),
    index('discarded_sessions_due').on(table.dueAt),
  ],
)

export type ItemRow = typeof datasetItems.$inferSelect
export type ExperimentRow = typeof experiments.$inferSelect
export type ResultRow = typeof experimentResults.$inferSelect
