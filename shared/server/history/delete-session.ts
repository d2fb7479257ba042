import { endOfMessage } from '../../model/events/event-id.js'
import type { SessionKey } from '../../model/events/session-key.js'
import { DELETED, EVENTS_STREAM, encodeToken, eventsSubject, liveSubject } from '../../protocol/subjects.js'
import type { EventStream } from '../../stream/event-stream.js'
import { forgetFirstStored } from '../../stream/first-stored.js'
import { findPayloadStore, removePayload } from '../../stream/payloads.js'
import { selectScorerTraces } from '../scorers/scorer-traces.js'
import type { Database } from '../store/connect.js'
import { deleteStoredSessions } from '../store/delete-session.js'
import type { ProjectSessions } from '../store/session-keys.js'

async function deletePayloads(stream: EventStream, sessions: ProjectSessions, before: number): Promise<void> {
  const store = await findPayloadStore(stream.nats, sessions.project)
  const owners = new Set(sessions.sessionIds.map((id) => encodeToken(id)))
  for (const { name, description = '', mtime } of (await store?.list()) ?? []) {
    if (owners.has(description) && Date.parse(mtime) <= before)
      await removePayload(stream.manager, sessions.project, name)
  }
}

/** What had been accepted at one moment. */
export interface Cutoff {
  time: number
  epoch: number
  lastSequence: number
}

/** A cutoff at this moment. */
export async function currentCutoff(stream: EventStream): Promise<Cutoff> {
  const time = Date.now()
  const { epoch, lastSequence } = await stream.state()
  return { time, epoch, lastSequence }
}

type Stores = { db: Database; stream: EventStream }

/**
 * Removes sessions, and the calls of their judges, from the stream, the object store and every table. Events accepted
 * after the cutoff begin a session anew.
 * The stream goes first, so a failure half-way leaves the sessions listed, and deleting them again finishes the job.
 *
 * @param trimmed Those that are known to have nothing in the stream from before the cutoff.
 */
export async function deleteSessions(
  { db, stream }: Stores,
  asked: ProjectSessions,
  { time, epoch, lastSequence }: Cutoff,
  trimmed: ReadonlySet<string> = new Set(),
): Promise<void> {
  const { project } = asked
  const sessions = { project, sessionIds: [...(await selectScorerTraces(db, asked)), ...asked.sessionIds] }
  const keys = sessions.sessionIds.map((sessionId) => ({ project, sessionId }))
  for (const key of keys) {
    // A new stream has nothing from before the cutoff, and its sequences are other messages.
    if (lastSequence > 0 && !trimmed.has(key.sessionId) && (await stream.state()).epoch === epoch)
      await stream.manager.streams.purge(EVENTS_STREAM, { filter: eventsSubject(key), seq: lastSequence + 1 })
  }
  await deleteStoredSessions(db, sessions, endOfMessage(epoch, lastSequence))
  await Promise.all(keys.map((key) => forgetFirstStored(stream, key)))
  for (const key of keys) stream.nats.publish(liveSubject(key, DELETED))
  await deletePayloads(stream, sessions, time)
}

/** The same for one session, up to this moment. */
export async function deleteSession(stores: Stores, { project, sessionId }: SessionKey): Promise<void> {
  await deleteSessions(stores, { project, sessionIds: [sessionId] }, await currentCutoff(stores.stream))
}
