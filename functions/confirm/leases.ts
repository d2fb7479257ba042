import { and, eq, inArray, isNotNull, isNull, lt, ne, or, type SQL, sql } from 'drizzle-orm'
import type { SessionKey } from '../../shared/model/events/session-key.js'
import {
  type ConfirmationKey,
  inSession,
  isConfirmation,
} from '../../shared/server/confirmations/select-confirmations.js'
import { ago, fromNow, NOW } from '../../shared/server/database-clock.js'
import type { Database } from '../../shared/server/store/connect.js'
import { type ConfirmationRow, confirmations as table } from '../../shared/server/store/schema/confirmations.js'

/** The workers of one app. */
export interface AppKey {
  project: string
  app: string
}

export type Standing = Pick<ConfirmationRow, 'status' | 'reason' | 'holder'>

/**
 * Decided, and its process has not acted on that. A live holder hears of a decision at once, so after one it gets
 * a third of the usual time. A call whose result is not known rules a resume out.
 */
function isAbandoned(timeoutMs: number): SQL | undefined {
  const soon = ago(timeoutMs / 3)
  return and(
    eq(table.open, true),
    ne(table.status, 'pending'),
    or(isNull(table.outcome), inArray(table.outcome, ['succeeded', 'failed'])),
    or(lt(table.heldAt, ago(timeoutMs)), and(lt(table.heldAt, soon), lt(table.decidedAt, soon))),
  )
}

const isDue = and(isNotNull(table.app), or(isNull(table.resumeAfter), lt(table.resumeAfter, NOW)))

/** Notes a sign of life if the caller is still the holder, and tells where the confirmation stands. */
export async function touch(db: Database, key: ConfirmationKey, holder: string): Promise<Standing | undefined> {
  const [standing] = await db
    .update(table)
    .set({ heldAt: sql`case when ${table.holder} = ${holder} then now() else ${table.heldAt} end` })
    .where(isConfirmation(key))
    .returning({ status: table.status, reason: table.reason, holder: table.holder })
  return standing
}

/** Notes that no run is to be resumed for this confirmation. */
export async function close(db: Database, key: ConfirmationKey): Promise<void> {
  await db.update(table).set({ open: false }).where(isConfirmation(key))
}

/** Claimed calls whose claimer has said nothing for this long. */
export function selectSilentClaims(db: Database, timeoutMs: number, limit: number): Promise<ConfirmationRow[]> {
  const where = and(eq(table.outcome, 'running'), lt(table.heldAt, ago(timeoutMs)))
  return db.select().from(table).where(where).limit(limit)
}

/** The apps that have a run to resume. */
export function selectAppsToResume(db: Database, timeoutMs: number): Promise<AppKey[]> {
  const columns = { project: table.project, app: sql<string>`${table.app}` }
  return db
    .selectDistinct(columns)
    .from(table)
    .where(and(isAbandoned(timeoutMs), isDue))
}

/** Picks an app's abandoned confirmations for one instance to resume, and puts the next try off by twice as long. */
export function pickToResume(
  db: Database,
  { project, app }: AppKey,
  timeoutMs: number,
  limit: number,
): Promise<ConfirmationRow[]> {
  const due = db
    .select({ id: table.id })
    .from(table)
    .where(and(eq(table.project, project), eq(table.app, app), isAbandoned(timeoutMs), isDue))
    .limit(limit)
    .for('update', { skipLocked: true })
  const resumeAfter = sql`now() + (${fromNow(timeoutMs / 3)} - now()) * power(2, least(${table.resumes}, 8))`
  return db
    .update(table)
    .set({ resumes: sql`${table.resumes} + 1`, resumeAfter })
    .where(and(inArray(table.id, due), isDue))
    .returning()
}

/**
 * Makes `holder` the holder of all of a session's open confirmations, if one is abandoned and none shows life.
 * Returns their ids. The earlier holder can then neither claim nor go on.
 */
export function takeOver(db: Database, key: SessionKey, holder: string, timeoutMs: number): Promise<string[]> {
  return db.transaction(async (tx) => {
    const rows = await tx
      .select({
        id: table.id,
        holder: table.holder,
        abandoned: sql<boolean>`${isAbandoned(timeoutMs)}`,
        alive: sql<boolean>`${table.heldAt} >= ${ago(timeoutMs / 3)} or ${table.outcome} = 'running'`,
      })
      .from(table)
      .where(and(inSession(key), eq(table.open, true)))
      .orderBy(table.position)
      .for('update')
    const ids = rows.map(({ id }) => id)
    if (rows.every((row) => row.holder === holder)) return ids
    if (!rows.some(({ abandoned }) => abandoned) || rows.some(({ alive }) => alive)) return []
    await tx.update(table).set({ holder, heldAt: NOW }).where(inArray(table.id, ids))
    return ids
  })
}
