import { HEARTBEAT } from '../../shared/events/event-type.js'
import { keyText, type SessionKey } from '../../shared/events/session-key.js'
import type { AcceptedEvent } from '../../shared/events/to-event.js'
import { reasonOf } from '../../shared/runtime/errors.js'
import type { Database } from '../../shared/store/connect.js'
import { insertDeadLetters } from '../../shared/store/dead-letters.js'
import { deleteStoredSession } from '../../shared/store/delete-session.js'
import { isBadData } from '../../shared/store/failures.js'
import { insertEvents, type ProjectEvents, type StoredSession } from '../../shared/store/insert-events.js'
import type { Batch, DeadLetter } from '../../shared/stream/decode-batch.js'
import { eventsSubject } from '../../shared/stream/subjects.js'

export interface Beginning {
  key: SessionKey
  eventId: string
}

export interface Stored {
  sessions: StoredSession[]
  /** The sessions whose first stored event may be among these, each with its lowest id here. */
  beginnings: Beginning[]
  /** How many events were new, and how many were not. */
  inserted: number
  repeats: number
  /** How many dead letters were new. */
  deadLetters: number
}

function refusedByStore(project: string, { event, context }: AcceptedEvent, error: unknown): DeadLetter {
  const { id, sessionId, timestamp } = event
  const subject = eventsSubject({ project, sessionId })
  const reason = `Postgres refused it: ${reasonOf(error)}`
  return {
    project,
    sessionId,
    id,
    subject,
    reason,
    body: JSON.stringify({ ...event, context }),
    receivedAt: new Date(timestamp),
  }
}

/** Halves what Postgres refuses until the events at fault stand alone, so that they hold up no others. */
async function insertAround(
  db: Database,
  batches: ProjectEvents[],
  letters: DeadLetter[],
  likelyNew = false,
): Promise<StoredSession[]> {
  try {
    return await insertEvents(db, batches, likelyNew)
  } catch (error) {
    if (!isBadData(error)) throw error
    const singles = batches.flatMap(({ project, events }) =>
      events.map((event) => ({ project, events: [event] as const })),
    )
    const [only] = singles
    if (only && singles.length === 1) {
      letters.push(refusedByStore(only.project, only.events[0], error))
      return []
    }
    const second = singles.splice(singles.length >> 1)
    return [...(await insertAround(db, singles, letters)), ...(await insertAround(db, second, letters))]
  }
}

/** Each batch is one stream message, so its events are of one session and in order. */
function lowestIds(batches: readonly ProjectEvents[]): Map<string, Beginning> {
  const lowest = new Map<string, Beginning>()
  for (const { project, events } of batches) {
    if (!events[0]) continue
    const { sessionId, id: eventId } = events[0].event
    const key = { project, sessionId }
    if (eventId <= (lowest.get(keyText(key))?.eventId ?? eventId)) lowest.set(keyText(key), { key, eventId })
  }
  return lowest
}

/** Commits batches' events and dead letters. Safe to repeat, wholly or after a failure half-way. */
export async function storeBatches(db: Database, batches: readonly Batch[], likelyNew = false): Promise<Stored> {
  const letters = batches.flatMap(({ deadLetters }) => deadLetters)
  const kept = batches.map(({ project, events }) => ({
    project,
    events: events.filter(({ event }) => event.type !== HEARTBEAT),
  }))
  const sessions: StoredSession[] = []
  // A session that the insert leaves unchanged stays here: its first writer may have died right after the commit.
  const beginnings = lowestIds(kept)
  for (const session of await insertAround(db, kept, letters, likelyNew)) {
    const { key, firstEventId, deletedThrough } = session
    const deleted = deletedThrough !== null && firstEventId <= deletedThrough
    if (deleted || firstEventId !== beginnings.get(keyText(key))?.eventId) beginnings.delete(keyText(key))
    if (deleted) await deleteStoredSession(db, key, deletedThrough)
    else sessions.push(session)
  }
  const events = kept.reduce((sum, batch) => sum + batch.events.length, 0)
  const inserted = sessions.reduce((sum, session) => sum + session.inserted, 0)
  return {
    sessions,
    beginnings: [...beginnings.values()],
    inserted,
    repeats: events - inserted,
    deadLetters: await insertDeadLetters(db, letters),
  }
}
