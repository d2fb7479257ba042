import { and, eq, exists, inArray, lte, sql } from 'drizzle-orm'
import { MAX_LOGGED_DELIVERIES } from '../../../shared/protocol/routes/webhooks.js'
import { ago, fromNow, NOW } from '../../../shared/server/database-clock.js'
import type { Database } from '../../../shared/server/store/connect.js'
import {
  type DeliveryRow,
  webhookDeliveries as table,
  type WebhookRow,
  webhooks,
} from '../../../shared/server/store/schema/webhooks.js'
import type { Attempt } from './send.js'

const DAY_MS = 24 * 3_600_000
const RETRY_FOR_MS = 3 * DAY_MS
const LOGGED_FOR_MS = 30 * DAY_MS
/** For each webhook. Beyond it the oldest are given up. */
const MAX_PENDING = 100_000
const GONE = 410

const isPending = sql`${table.status} = 'pending'`
const isDue = and(isPending, lte(table.nextAttemptAt, NOW))

/** The webhooks that have something to be sent now. */
export function selectDueWebhooks(db: Database): Promise<WebhookRow[]> {
  const due = db
    .select({ id: table.id })
    .from(table)
    .where(and(eq(table.webhookId, webhooks.id), isDue))
  return db.select().from(webhooks).where(exists(due))
}

/** Takes a webhook's next delivery for one attempt. If no outcome is recorded within the lease, it is due again. */
export async function claimDelivery(
  db: Database,
  webhookId: string,
  leaseMs: number,
): Promise<DeliveryRow | undefined> {
  const next = db
    .select({ id: table.id })
    .from(table)
    .where(and(eq(table.webhookId, webhookId), isDue))
    .orderBy(table.nextAttemptAt, table.position)
    .limit(1)
    .for('update', { skipLocked: true })
  const [claimed] = await db
    .update(table)
    .set({ attempts: sql`${table.attempts} + 1`, lastAttemptAt: NOW, nextAttemptAt: fromNow(leaseMs) })
    .where(eq(table.id, sql`(${next})`))
    .returning()
  return claimed
}

/** Records an attempt. A failure that comes after its lease has passed to another instance changes nothing. */
export async function recordAttempt(
  db: Database,
  claimed: DeliveryRow,
  attempt: Attempt,
  waitMs: number,
): Promise<void> {
  const succeeded = attempt.error === null
  const givesUp = sql`${attempt.responseStatus === GONE} or ${table.createdAt} < ${ago(RETRY_FOR_MS)}`
  const status = succeeded ? 'delivered' : sql`case when ${givesUp} then 'failed' else 'pending' end`
  await db
    .update(table)
    .set({ ...attempt, status, nextAttemptAt: fromNow(waitMs) })
    .where(and(eq(table.id, claimed.id), succeeded ? undefined : and(isPending, eq(table.attempts, claimed.attempts))))
}

/** Keeps each webhook's backlog and log within their limits. */
export async function trimDeliveries(db: Database): Promise<void> {
  const beyond = (pending: boolean, count: number) => sql`(
    select old.id from webhooks as hook, lateral (
      select id from webhook_deliveries where webhook_id = hook.id and (status = 'pending') = ${pending}
      order by position desc offset ${count}) as old)`
  await db
    .update(table)
    .set({ status: 'failed', error: `Given up, because ${MAX_PENDING} newer events were waiting.` })
    .where(and(isPending, inArray(table.id, beyond(true, MAX_PENDING))))
  await db.delete(table).where(inArray(table.id, beyond(false, MAX_LOGGED_DELIVERIES)))
  await db.delete(table).where(sql`not ${isPending} and ${table.createdAt} < ${ago(LOGGED_FOR_MS)}`)
}
