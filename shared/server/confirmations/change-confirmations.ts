import { and, eq, gt, inArray, isNull, lt, lte, or, type SQL, sql } from 'drizzle-orm'
import type { PgUpdateSetSource } from 'drizzle-orm/pg-core'
import type { SessionKey } from '../../model/events/session-key.js'
import type { Outcome } from '../../protocol/routes/confirmations.js'
import { fromNow, NOW } from '../database-clock.js'
import type { Database } from '../store/connect.js'
import { type ConfirmationRow, confirmations as table } from '../store/schema/confirmations.js'
import { type ConfirmationKey, inSession, isConfirmation } from './select-confirmations.js'

export type NewConfirmation = Omit<typeof table.$inferInsert, 'expiresAt'> & { ttlMs: number }

export interface Decision {
  approved: boolean
  reason?: string
  decidedBy: string
}

const isPending = eq(table.status, 'pending')

/** Makes a change that has an event, to the rows that are still in the state which allows it. */
function change(db: Database, values: PgUpdateSetSource<typeof table>, where?: SQL): Promise<ConfirmationRow[]> {
  return db
    .update(table)
    .set({ ...values, revision: sql`${table.revision} + 1` })
    .where(where)
    .returning()
}

/**
 * Inserts a confirmation, or gives the one that exists for the call. A holder that asks again for a call that
 * has not been claimed takes it from the earlier one, so only one process goes on after the decision.
 */
export async function upsertConfirmation(
  db: Database,
  { ttlMs, ...values }: NewConfirmation,
): Promise<ConfirmationRow> {
  const takes = sql`excluded.holder is not null and ${table.claimedAt} is null`
  const [row] = await db
    .insert(table)
    .values({ ...values, expiresAt: fromNow(ttlMs), heldAt: NOW, open: values.holder != null })
    .onConflictDoUpdate({
      target: [table.project, table.sessionId, table.fingerprint],
      set: {
        holder: sql`case when ${takes} then excluded.holder else ${table.holder} end`,
        heldAt: sql`case when ${takes} then now() else ${table.heldAt} end`,
        open: sql`${table.open} or (${takes})`,
      },
    })
    .returning()
  return row as ConfirmationRow
}

/** Gives the row only to the first decision that comes in time. */
export async function decide(
  db: Database,
  key: ConfirmationKey,
  { approved, reason, decidedBy }: Decision,
): Promise<ConfirmationRow | undefined> {
  const values = { status: approved ? 'approved' : 'denied', decidedAt: NOW, decidedBy, reason } as const
  return (await change(db, values, and(isConfirmation(key), isPending, gt(table.expiresAt, NOW))))[0]
}

/** Expires what is overdue: one confirmation, a project's, or all. */
export function expireOverdue(
  db: Database,
  { project, id }: Partial<ConfirmationKey> = {},
): Promise<ConfirmationRow[]> {
  const scope = and(project ? eq(table.project, project) : undefined, id ? eq(table.id, id) : undefined)
  return change(db, { status: 'expired', decidedAt: NOW }, and(scope, isPending, lte(table.expiresAt, NOW)))
}

/** Expires what nobody waits for any more: one confirmation, or a session's. */
export function withdraw(db: Database, key: ConfirmationKey | SessionKey): Promise<ConfirmationRow[]> {
  const values = { status: 'expired', decidedAt: NOW, reason: 'The run stopped waiting.', open: false } as const
  return change(db, values, and('id' in key ? isConfirmation(key) : inSession(key), isPending))
}

/** Gives the row only to the first claim of an approved call. While it has a holder, nobody else can claim. */
export async function claim(db: Database, key: ConfirmationKey, holder?: string): Promise<ConfirmationRow | undefined> {
  const mayClaim = or(isNull(table.holder), holder === undefined ? undefined : eq(table.holder, holder))
  const where = and(isConfirmation(key), eq(table.status, 'approved'), isNull(table.claimedAt), mayClaim)
  return (await change(db, { claimedAt: NOW, outcome: 'running', holder: holder ?? null, heldAt: NOW }, where))[0]
}

/** Records how a claimed call ended. A result replaces `unknown`, and nothing else does. */
export async function recordOutcome(
  db: Database,
  key: ConfirmationKey,
  outcome: Exclude<Outcome, 'running'>,
): Promise<ConfirmationRow | undefined> {
  const lost = outcome === 'unknown'
  const where = and(isConfirmation(key), inArray(table.outcome, lost ? ['running'] : ['running', 'unknown']))
  return (await change(db, lost ? { outcome, lostAt: NOW, open: false } : { outcome }, where))[0]
}

export async function markAnnounced(db: Database, { project, id, revision }: ConfirmationRow): Promise<void> {
  await db
    .update(table)
    .set({ announced: revision })
    .where(and(isConfirmation({ project, id }), lt(table.announced, revision)))
}
