import { HEARTBEAT } from '../../shared/events/event-type.js'
import type { AcceptedEvent } from '../../shared/events/to-event.js'
import { reasonOf } from '../../shared/runtime/errors.js'
import type { Database } from '../../shared/store/connect.js'
import { insertDeadLetters } from '../../shared/store/dead-letters.js'
import { deleteStoredSession } from '../../shared/store/delete-session.js'
import { isBadData } from '../../shared/store/failures.js'
import { insertEvents, type ProjectEvents, type StoredSession } from '../../shared/store/insert-events.js'
import type { Batch, DeadLetter } from '../../shared/stream/decode-batch.js'
import { eventsSubject } from '../../shared/stream/subjects.js'

export interface Stored {
  sessions: StoredSession[]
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
async function insertAround(db: Database, batches: ProjectEvents[], letters: DeadLetter[]): Promise<StoredSession[]> {
  try {
    return await insertEvents(db, batches)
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

/** Commits batches' events and dead letters. Safe to repeat, wholly or after a failure half-way. */
export async function storeBatches(db: Database, batches: readonly Batch[]): Promise<Stored> {
  const letters = batches.flatMap(({ deadLetters }) => deadLetters)
  const kept = batches.map(({ project, events }) => ({
    project,
    events: events.filter(({ event }) => event.type !== HEARTBEAT),
  }))
  const sessions: StoredSession[] = []
  for (const session of await insertAround(db, kept, letters)) {
    const { key, firstEventId, deletedThrough } = session
    if (deletedThrough !== null && firstEventId <= deletedThrough) await deleteStoredSession(db, key, deletedThrough)
    else sessions.push(session)
  }
  return { sessions, deadLetters: await insertDeadLetters(db, letters) }
}
