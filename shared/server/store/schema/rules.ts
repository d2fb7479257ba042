import { sql } from 'drizzle-orm'
import { bigint, index, integer, jsonb, pgTable, primaryKey, timestamp, uniqueIndex } from 'drizzle-orm/pg-core'
import type { Rule, RuleDefinition, RuleFiring } from '../../../protocol/routes/rules.js'
import { identifier, MILLISECONDS, sessionColumns } from '../columns.js'

export const rules = pgTable(
  'rules',
  {
    /** New whenever the rule comes to count something else. */
    id: identifier('id').primaryKey(),
    project: identifier('project').notNull(),
    name: identifier('name').notNull(),
    definition: jsonb('definition').$type<RuleDefinition>().notNull(),
    /** Grows when the limit or the action changes. */
    revision: integer('revision').notNull().default(1),
    uncounted: jsonb('uncounted').$type<Pick<Rule, 'unpricedModels' | 'otherCurrencies'>>().notNull().default({}),
    updatedAt: timestamp('updated_at', MILLISECONDS).notNull().defaultNow(),
  },
  (table) => [uniqueIndex('rules_by_name').on(table.project, table.name)],
)

export type RuleRow = typeof rules.$inferSelect

/** Sessions that have changed since the rules last saw them. Writers only append, so that none waits for a check. */
export const ruleChecks = pgTable(
  'rule_checks',
  {
    ...sessionColumns(),
    position: bigint('position', { mode: 'number' }).generatedAlwaysAsIdentity(),
    /** What only the session's fold knows. */
    details: jsonb('details'),
  },
  (table) => [primaryKey({ columns: [table.project, table.position] })],
)

/** What the rules have counted of each session, so that a check adds only the difference. */
export const ruleMeters = pgTable(
  'rule_meters',
  {
    ...sessionColumns(),
    meter: jsonb('meter').notNull(),
    /** When to look again, even if the run stays silent. */
    dueAt: timestamp('due_at', MILLISECONDS),
  },
  (table) => [
    primaryKey({ columns: [table.project, table.sessionId] }),
    index('rule_meters_due').on(table.dueAt).where(sql`${table.dueAt} is not null`),
  ],
)

/** A rule's running total for one user, agent or project in one window. */
export const ruleTotals = pgTable(
  'rule_totals',
  {
    ruleId: identifier('rule_id')
      .notNull()
      .references(() => rules.id, { onDelete: 'cascade' }),
    /** The window and the subject. */
    key: identifier('key').notNull(),
    total: jsonb('total').notNull(),
    endsAt: timestamp('ends_at', MILLISECONDS),
  },
  (table) => [
    primaryKey({ columns: [table.ruleId, table.key] }),
    index('rule_totals_ending').on(table.endsAt).where(sql`${table.endsAt} is not null`),
  ],
)

/** One row for each crossing. */
export const ruleFirings = pgTable(
  'rule_firings',
  {
    ...sessionColumns(),
    /** A hash of the rule, the subject, the window and the crossing's number. */
    id: identifier('id').primaryKey(),
    position: bigint('position', { mode: 'number' }).generatedAlwaysAsIdentity(),
    ruleId: identifier('rule_id')
      .notNull()
      .references(() => rules.id, { onDelete: 'cascade' }),
    firing: jsonb('firing').$type<RuleFiring>().notNull(),
  },
  (table) => [
    index('rule_firings_newest').on(table.ruleId, table.position),
    index('rule_firings_by_session').on(table.project, table.sessionId),
  ],
)
