import { randomUUID } from 'node:crypto'
import { and, desc, eq } from 'drizzle-orm'
import type { Hono } from 'hono'
import {
  createWebhook,
  deleteWebhook,
  listWebhookDeliveries,
  listWebhooks,
  testWebhook,
  type Webhook,
  type WebhookDelivery,
} from '../../../shared/protocol/routes/webhooks.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import { NOW } from '../../../shared/server/database-clock.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { mount } from '../../../shared/server/http/mount.js'
import { validate } from '../../../shared/server/http/validate.js'
import type { Database } from '../../../shared/server/store/connect.js'
import {
  type DeliveryRow,
  webhookDeliveries as deliveries,
  type WebhookRow,
  webhooks,
} from '../../../shared/server/store/schema/webhooks.js'
import type { AddressPolicy } from './addresses.js'
import type { Send } from './send.js'
import { createSecret } from './signature.js'

const MAX_WEBHOOKS = 50

const newId = (prefix: string): string => `${prefix}_${randomUUID().replaceAll('-', '')}`

function toWebhook({ id, url, events, format, createdAt }: WebhookRow): Webhook {
  return { id, url, events, format, createdAt: createdAt.toISOString() }
}

function toDelivery(row: DeliveryRow): WebhookDelivery {
  const { id, type, status, attempts } = row
  return {
    id,
    type,
    sessionId: row.sessionId ?? undefined,
    status,
    attempts,
    createdAt: row.createdAt.toISOString(),
    lastAttemptAt: row.lastAttemptAt?.toISOString(),
    nextAttemptAt: status === 'pending' ? row.nextAttemptAt.toISOString() : undefined,
    responseStatus: row.responseStatus ?? undefined,
    error: row.error ?? undefined,
  }
}

export function mountWebhookRoutes(app: Hono<AppEnv>, db: Database, policy: AddressPolicy, send: Send): void {
  const permitted = createWebhook.body.refine(({ url }) => !policy.refuses(new URL(url)), {
    path: ['url'],
    message: 'is a loopback or private address, which the server must list in TRACEWIRE_WEBHOOK_ALLOW',
  })

  async function find(project: string, id: string): Promise<WebhookRow> {
    const [row] = await db
      .select()
      .from(webhooks)
      .where(and(eq(webhooks.project, project), eq(webhooks.id, id)))
    if (!row) throw new TracewireError('not_found', 'webhook_not_found', `There is no webhook ${JSON.stringify(id)}.`)
    return row
  }

  mount(app, createWebhook, async ({ project, body }) => {
    const { url, events, format } = validate(permitted, body, 'field')
    if ((await db.$count(webhooks, eq(webhooks.project, project))) >= MAX_WEBHOOKS) {
      const message = `A project can have ${MAX_WEBHOOKS} webhooks. Delete one first.`
      throw new TracewireError('conflict', 'too_many_webhooks', message)
    }
    const secret = createSecret()
    const values = { id: newId('wh'), project, url, secret, events: [...new Set(events)], format }
    const [row] = await db.insert(webhooks).values(values).returning()
    return { ...toWebhook(row as WebhookRow), secret }
  })

  mount(app, listWebhooks, async ({ project }) => {
    const rows = await db.select().from(webhooks).where(eq(webhooks.project, project)).orderBy(webhooks.createdAt)
    return { webhooks: rows.map(toWebhook) }
  })

  mount(app, deleteWebhook, async ({ project, params }) => {
    const { id } = await find(project, params.id)
    await db.delete(webhooks).where(eq(webhooks.id, id))
  })

  mount(app, testWebhook, async ({ project, params }) => {
    const webhook = await find(project, params.id)
    const id = newId('msg')
    const event = { type: 'webhook.test', data: { message: 'Tracewire can reach this receiver.' } } as const
    // Never pending, so that it is not retried.
    const state = { status: 'failed', error: 'No answer yet.', attempts: 1, lastAttemptAt: NOW } as const
    const [row] = (await db
      .insert(deliveries)
      .values({ id, webhookId: webhook.id, project, ...event, ...state })
      .returning()) as [DeliveryRow]
    const attempt = await send(webhook, row)
    const outcome = { ...attempt, status: attempt.error === null ? 'delivered' : 'failed' } as const
    await db.update(deliveries).set(outcome).where(eq(deliveries.id, id))
    return toDelivery({ ...row, ...outcome })
  })

  mount(app, listWebhookDeliveries, async ({ project, params, query }) => {
    const { id } = await find(project, params.id)
    const rows = await db
      .select()
      .from(deliveries)
      .where(eq(deliveries.webhookId, id))
      .orderBy(desc(deliveries.position))
      .limit(query.limit)
    return { deliveries: rows.map(toDelivery) }
  })
}
