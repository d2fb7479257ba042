import { bigint, index, integer, json, pgTable, primaryKey } from 'drizzle-orm/pg-core'
import { identifier } from '../columns.js'

/**
 * The totals of the sessions that started in one period. A row is right unless `stats_changes` has a second in it.
 * Each list of cells is null if it would be too long, or is not worked out yet.
 */
export const statsRollups = pgTable(
  'stats_rollups',
  {
    project: identifier('project').notNull(),
    /** In seconds. */
    width: integer('width').notNull(),
    /** In seconds since 1970, a multiple of `width`. */
    start: bigint('start', { mode: 'number' }).notNull(),
    runCells: json('run_cells'),
    modelCells: json('model_cells'),
    toolCells: json('tool_cells'),
  },
  (table) => [primaryKey({ columns: [table.project, table.width, table.start] })],
)

/**
 * The seconds in which sessions started that have changed since they were rolled up. Triggers on `sessions` write it,
 * so no writer can forget to. It has no unique key, so that writers never wait for each other.
 */
export const statsChanges = pgTable(
  'stats_changes',
  { project: identifier('project').notNull(), second: bigint('second', { mode: 'number' }).notNull() },
  (table) => [index('stats_changes_in_order').on(table.project, table.second)],
)
