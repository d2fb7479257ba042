import { and, desc, eq, lt, type SQL } from 'drizzle-orm'
import type { SessionKey } from '../../model/events/session-key.js'
import type { ConfirmationStatus } from '../../protocol/routes/confirmations.js'
import type { Database } from '../store/connect.js'
import { type ConfirmationRow, confirmations as table } from '../store/schema/confirmations.js'

export interface ConfirmationKey {
  project: string
  id: string
}

export interface ConfirmationFilter {
  status?: ConfirmationStatus
  sessionId?: string
  cursor?: string
  limit: number
}

export const isConfirmation = ({ project, id }: ConfirmationKey): SQL | undefined =>
  and(eq(table.project, project), eq(table.id, id))

export const inSession = ({ project, sessionId }: SessionKey): SQL | undefined =>
  and(eq(table.project, project), eq(table.sessionId, sessionId))

export async function selectConfirmation(db: Database, key: ConfirmationKey): Promise<ConfirmationRow | undefined> {
  return (await db.select().from(table).where(isConfirmation(key)))[0]
}

/** A page, newest first. The cursor is the `position` of the row before it. */
export function selectConfirmations(
  db: Database,
  project: string,
  { status, sessionId, cursor, limit }: ConfirmationFilter,
): Promise<ConfirmationRow[]> {
  const filter = and(
    sessionId === undefined ? eq(table.project, project) : inSession({ project, sessionId }),
    status && eq(table.status, status),
    cursor === undefined ? undefined : lt(table.position, Number(cursor)),
  )
  return db.select().from(table).where(filter).orderBy(desc(table.position)).limit(limit)
}

/** Those with an event that is not in the stream yet. */
export function selectUnannounced(db: Database, limit: number): Promise<ConfirmationRow[]> {
  return db.select().from(table).where(lt(table.announced, table.revision)).orderBy(table.position).limit(limit)
}

/** Every tool that a session has asked about. */
export async function selectToolNames(db: Database, key: SessionKey): Promise<string[]> {
  const rows = await db.selectDistinct({ name: table.toolName }).from(table).where(inSession(key))
  return rows.map(({ name }) => name)
}
