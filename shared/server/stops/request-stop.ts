import { randomUUID } from 'node:crypto'
import { and, eq, isNull, type SQL, sql } from 'drizzle-orm'
import type { Message } from '../../model/events/message.js'
import type { SessionKey } from '../../model/events/session-key.js'
import type { Dependencies } from '../function.js'
import { forEachAlone } from '../periodic-tasks.js'
import { signalChange, type Watched } from '../rpc/long-poll.js'
import type { Database } from '../store/connect.js'
import { type StopRequestRow, stopRequests as table } from '../store/schema/stops.js'

/** The pool, or a transaction. */
type Writer = Pick<Database, 'insert'>

const ANNOUNCED_AT_ONCE = 500

/** What the watches of a project's agents wait on. */
export const stopsOf = (project: string): Watched => ({ project, name: 'stops' })

/** The producer id of the event that puts a request in its run's trace. */
export const stopEventId = (requestId: string): string => `stop:${requestId}`

export const isStopRequest = ({ project, sessionId, id }: StopRequestRow): SQL | undefined =>
  and(eq(table.project, project), eq(table.sessionId, sessionId), eq(table.id, id))

/** Asks a run to stop before its next command. The same `id` again does nothing. Follow with `announceStops`. */
export async function requestStop(
  db: Writer,
  { project, sessionId }: SessionKey,
  { id = randomUUID(), reason, requestedBy }: { id?: string; reason: string; requestedBy: string },
): Promise<void> {
  await db.insert(table).values({ project, sessionId, id, action: 'stop', reason, requestedBy }).onConflictDoNothing()
}

/**
 * Asks a run to pause before its next command and raise a confirmation, with `id` as its `toolCallId` and the
 * question as its `preview`. Unless that is approved, the run stops. Otherwise as `requestStop`.
 */
export async function requestPause(
  db: Writer,
  { project, sessionId }: SessionKey,
  { id, question: reason, requestedBy }: { id: string; question: string; requestedBy: string },
): Promise<void> {
  await db.insert(table).values({ project, sessionId, id, action: 'ask', reason, requestedBy }).onConflictDoNothing()
}

function toMessage({ sessionId, id, action, reason, requestedBy, createdAt }: StopRequestRow): Message {
  const type = action === 'stop' ? 'stop_requested' : 'pause_requested'
  const payload = { requestId: id, reason, requestedBy }
  return { taskId: sessionId, id: stopEventId(id), type, ts: createdAt.getTime(), level: 'warn', payload }
}

/** Puts committed requests in their traces and wakes the agents. A sweep does it too, about once a second. */
export async function announceStops(deps: Pick<Dependencies, 'db' | 'nats' | 'stream'>): Promise<void> {
  const { db, stream } = deps
  const waiting = isNull(table.announcedAt)
  const rows = await db.select().from(table).where(waiting).orderBy(table.createdAt).limit(ANNOUNCED_AT_ONCE)
  try {
    await forEachAlone(rows, async (row) => {
      await stream.publish(row.project, [toMessage(row)])
      await db.update(table).set({ announcedAt: sql`now()` }).where(isStopRequest(row))
    })
  } finally {
    for (const project of new Set(rows.map((row) => row.project))) signalChange(deps, stopsOf(project))
  }
}
