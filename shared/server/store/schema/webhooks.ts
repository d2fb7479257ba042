import { sql } from 'drizzle-orm'
import { bigint, index, integer, jsonb, pgTable, primaryKey, text, timestamp } from 'drizzle-orm/pg-core'
import type { Webhook, WebhookDelivery } from '../../../protocol/routes/webhooks.js'
import { identifier, MILLISECONDS, sessionColumns } from '../columns.js'

export const webhooks = pgTable(
  'webhooks',
  {
    id: identifier('id').primaryKey(),
    project: identifier('project').notNull(),
    url: text('url').notNull(),
    /** Kept as it is, because signing needs it. */
    secret: text('secret').notNull(),
    events: jsonb('events').$type<Webhook['events']>().notNull(),
    format: text('format').$type<Webhook['format']>().notNull(),
    createdAt: timestamp('created_at', MILLISECONDS).notNull().defaultNow(),
  },
  (table) => [index('webhooks_by_project').on(table.project)],
)

/** The outbox and the delivery log: one row for each event and receiver. */
export const webhookDeliveries = pgTable(
  'webhook_deliveries',
  {
    /** A hash of the webhook's id and the event's key. */
    id: identifier('id').primaryKey(),
    position: bigint('position', { mode: 'number' }).generatedAlwaysAsIdentity(),
    webhookId: identifier('webhook_id')
      .notNull()
      .references(() => webhooks.id, { onDelete: 'cascade' }),
    project: identifier('project').notNull(),
    sessionId: identifier('session_id'),
    type: text('type').$type<WebhookDelivery['type']>().notNull(),
    data: jsonb('data').$type<Record<string, unknown>>().notNull(),
    createdAt: timestamp('created_at', MILLISECONDS).notNull().defaultNow(),

    status: text('status').$type<WebhookDelivery['status']>().notNull().default('pending'),
    attempts: integer('attempts').notNull().default(0),
    lastAttemptAt: timestamp('last_attempt_at', MILLISECONDS),
    /** While an attempt is under way, the time at which its instance counts as dead. */
    nextAttemptAt: timestamp('next_attempt_at', MILLISECONDS).notNull().defaultNow(),
    responseStatus: integer('response_status'),
    error: text('error'),
  },
  (table) => [
    index('webhook_deliveries_newest').on(table.webhookId, table.position),
    index('webhook_deliveries_by_session').on(table.project, table.sessionId),
    index('webhook_deliveries_due')
      .on(table.webhookId, table.nextAttemptAt, table.position)
      .where(sql`${table.status} = 'pending'`),
  ],
)

/** Sessions that an import created. They are history, so they set off no rule and no webhook. */
export const importedSessions = pgTable('imported_sessions', sessionColumns(), (table) => [
  primaryKey({ columns: [table.project, table.sessionId] }),
])

export type WebhookRow = typeof webhooks.$inferSelect
export type DeliveryRow = typeof webhookDeliveries.$inferSelect
