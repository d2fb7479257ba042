import { and, eq } from 'drizzle-orm'
import { union } from 'drizzle-orm/pg-core'
import type { SessionKey } from '../../model/events/session-key.js'
import type { Database } from '../store/connect.js'
import { sessions } from '../store/schema/derived.js'
import { replays } from '../store/schema/replay.js'

/** Records a replay unless it is recorded already, and returns the digest of the request that came first. */
export async function insertReplay(
  db: Database,
  key: SessionKey,
  replay: { replayOf: string; requestDigest: string },
): Promise<string | undefined> {
  await db
    .insert(replays)
    .values({ ...key, ...replay })
    .onConflictDoNothing()
  return selectRequestDigest(db, key)
}

export async function selectRequestDigest(
  db: Database,
  { project, sessionId }: SessionKey,
): Promise<string | undefined> {
  const [row] = await db
    .select({ digest: replays.requestDigest })
    .from(replays)
    .where(and(eq(replays.project, project), eq(replays.sessionId, sessionId)))
  return row?.digest
}

/** The sessions that replay this one: those asked for here, and those that arrived in an import. */
export async function selectReplaysOf(db: Database, { project, sessionId }: SessionKey): Promise<string[]> {
  const rows = await union(
    db
      .select({ sessionId: replays.sessionId })
      .from(replays)
      .where(and(eq(replays.project, project), eq(replays.replayOf, sessionId))),
    db
      .select({ sessionId: sessions.sessionId })
      .from(sessions)
      .where(and(eq(sessions.project, project), eq(sessions.replayOf, sessionId))),
  )
  return rows.map((row) => row.sessionId)
}
