import { type SQL, sql } from 'drizzle-orm'
import type { SessionKey } from '../../model/events/session-key.js'
import type { Database } from './connect.js'

/** The database, or a transaction on it. */
export type Executor = Pick<Database, 'execute'>

/** A value of any size as one parameter, of the type `jsonb`. */
export const json = (value: unknown): SQL => sql`${JSON.stringify(value)}::jsonb`

/** Sessions as a relation `wanted(project, session_id, place)`, where `place` is the index in the list. */
export function wanted(keys: readonly SessionKey[]): SQL {
  const rows = keys.map(({ project, sessionId }, place) => ({ project, session_id: sessionId, place }))
  return sql`jsonb_to_recordset(${json(rows)}) as wanted(project text, session_id text, place int)`
}

/** Some sessions of one project. */
export interface ProjectSessions {
  project: string
  sessionIds: readonly string[]
}

/** A list of any length as one parameter, of the type `text[]`. */
export const textArray = (values: readonly string[]): SQL =>
  sql`array(select jsonb_array_elements_text(${json(values)}))`

const lockKey = (project: SQL | string, sessionId: SQL | string): SQL =>
  sql`hashtextextended(${project}::text || '.' || ${sessionId}::text, 0)`

/**
 * Keeps everyone else from writing these sessions' derived rows until the transaction ends.
 * The lock is advisory because one on a session's row in `session_logs` would hold up ingest.
 */
export async function lockSessions(tx: Executor, { project, sessionIds }: ProjectSessions): Promise<void> {
  await tx.execute(sql`
    select pg_advisory_xact_lock(key)
    from (select ${lockKey(project, sql`id`)} as key from unnest(${textArray(sessionIds)}) as id order by 1) as keys`)
}

/** Like `lockSessions`, without waiting. Tells which of them it got. */
export async function tryLockSessions(tx: Executor, keys: readonly SessionKey[]): Promise<boolean[]> {
  const rows = await tx.execute<{ locked: boolean }>(sql`
    select pg_try_advisory_xact_lock(${lockKey(sql`project`, sql`session_id`)}) as locked
    from ${wanted(keys)} order by place`)
  return rows.map((row) => row.locked)
}
