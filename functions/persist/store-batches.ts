import { HEARTBEAT } from '../../shared/model/events/event-type.js'
import { keyText, type SessionKey } from '../../shared/model/events/session-key.js'
import { storableText } from '../../shared/model/events/storable.js'
import type { AcceptedEvent } from '../../shared/model/events/to-event.js'
import { eventsSubject } from '../../shared/protocol/subjects.js'
import { reasonOf } from '../../shared/runtime/errors.js'
import type { Database } from '../../shared/server/store/connect.js'
import { insertDeadLetters } from '../../shared/server/store/dead-letters.js'
import { deleteStoredSessions } from '../../shared/server/store/delete-session.js'
import { isTimeout } from '../../shared/server/store/failures.js'
import type { Batch, DeadLetter } from '../../shared/stream/decode-batch.js'
import { insertEvents, type ProjectEvents, probeInsert, type StoredSession } from './insert-events.js'
import { type WaitToRetry, writeAround } from './write-around.js'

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

interface ProjectEvent {
  project: string
  accepted: AcceptedEvent
}

function refusedByStore({ project, accepted: { event, context } }: ProjectEvent, error: unknown): DeadLetter {
  const { id, sessionId, timestamp } = event
  const subject = eventsSubject({ project, sessionId })
  const reason = storableText(`Postgres refused it: ${reasonOf(error)}`)
  const letter = { project, sessionId, id, subject, reason, body: '', receivedAt: new Date(timestamp) }
  try {
    return { ...letter, body: JSON.stringify({ ...event, context }) }
  } catch (unwritable) {
    return withoutBody(letter, unwritable)
  }
}

function withoutBody(letter: DeadLetter, error: unknown): DeadLetter {
  return {
    ...letter,
    body: '',
    reason: storableText(`${letter.reason}; its body could not be kept: ${reasonOf(error)}`),
  }
}

/** Inserts events, and adds those that Postgres cannot take to `letters`. */
async function storeEvents(
  db: Database,
  batches: ProjectEvents[],
  letters: DeadLetter[],
  likelyNew: boolean,
  waitToRetry: WaitToRetry,
): Promise<StoredSession[]> {
  const sessions: StoredSession[] = []
  let tries = 0
  const all = batches.flatMap(({ project, events }) => events.map((accepted) => ({ project, accepted })))
  await writeAround(all, {
    async write(items: ProjectEvent[]): Promise<void> {
      const some = items === all ? batches : items.map(({ project, accepted }) => ({ project, events: [accepted] }))
      for (const session of await insertEvents(db, some, likelyNew && tries++ === 0)) sessions.push(session)
    },
    sizeOf: ({ accepted }) => accepted.size,
    // A timeout may come from a lock on the session, which is no fault of the event.
    probe: ({ project, accepted }, error) =>
      probeInsert(db, project, isTimeout(error) ? accepted.event.sessionId : undefined),
    setAside: (item, error) => letters.push(refusedByStore(item, error)),
    waitToRetry,
  })
  return sessions
}

/** Returns how many were new. One whose body Postgres cannot take even as text is kept without it. */
async function storeLetters(db: Database, letters: DeadLetter[], waitToRetry: WaitToRetry): Promise<number> {
  const bare: DeadLetter[] = []
  let inserted = 0
  await writeAround(letters, {
    async write(items: DeadLetter[]): Promise<void> {
      inserted += await insertDeadLetters(db, items)
    },
    sizeOf: ({ body }) => body.length + 1,
    probe: ({ project }) => probeInsert(db, project),
    setAside: (letter, error) => bare.push(withoutBody(letter, error)),
    waitToRetry,
  })
  return inserted + (await insertDeadLetters(db, bare))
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
export async function storeBatches(
  db: Database,
  batches: readonly Batch[],
  likelyNew = false,
  waitToRetry: WaitToRetry = (error) => Promise.reject(error),
): Promise<Stored> {
  const letters = batches.flatMap(({ deadLetters }) => deadLetters)
  const kept = batches.map(({ project, events }) => ({
    project,
    events: events.filter(({ event }) => event.type !== HEARTBEAT),
  }))
  const sessions: StoredSession[] = []
  // A session that the insert leaves unchanged stays here: its first writer may have died right after the commit.
  const beginnings = lowestIds(kept)
  for (const session of await storeEvents(db, kept, letters, likelyNew, waitToRetry)) {
    const { key, firstEventId, deletedThrough } = session
    const deleted = deletedThrough !== null && firstEventId <= deletedThrough
    if (deleted || firstEventId < (beginnings.get(keyText(key))?.eventId ?? '')) beginnings.delete(keyText(key))
    if (deleted) await deleteStoredSessions(db, { project: key.project, sessionIds: [key.sessionId] }, deletedThrough)
    else sessions.push(session)
  }
  const events = kept.reduce((sum, batch) => sum + batch.events.length, 0)
  const inserted = sessions.reduce((sum, session) => sum + session.inserted, 0)
  return {
    sessions,
    beginnings: [...beginnings.values()],
    inserted,
    repeats: events - inserted,
    deadLetters: await storeLetters(db, letters, waitToRetry),
  }
}
