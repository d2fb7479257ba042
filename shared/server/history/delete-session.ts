import { endOfMessage } from '../../model/events/event-id.js'
import type { SessionKey } from '../../model/events/session-key.js'
import { DELETED, EVENTS_STREAM, encodeToken, eventsSubject, liveSubject } from '../../protocol/subjects.js'
import type { EventStream } from '../../stream/event-stream.js'
import { forgetFirstStored } from '../../stream/first-stored.js'
import { findPayloadStore, removePayload } from '../../stream/payloads.js'
import { selectScorerTraces } from '../scorers/scorer-traces.js'
import type { Database } from '../store/connect.js'
import { deleteStoredSession } from '../store/delete-session.js'

async function deletePayloads(stream: EventStream, key: SessionKey, before: number): Promise<void> {
  const store = await findPayloadStore(stream.nats, key.project)
  for (const { name, description, mtime } of (await store?.list()) ?? []) {
    if (description === encodeToken(key.sessionId) && Date.parse(mtime) <= before)
      await removePayload(stream.manager, key.project, name)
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

async function deleteOne(
  { db, stream }: Stores,
  key: SessionKey,
  { time, epoch, lastSequence }: Cutoff,
): Promise<void> {
  // A new stream has nothing from before the cutoff, and its sequences are other messages.
  if (lastSequence > 0 && (await stream.state()).epoch === epoch)
    await stream.manager.streams.purge(EVENTS_STREAM, { filter: eventsSubject(key), seq: lastSequence + 1 })
  await deleteStoredSession(db, key, endOfMessage(epoch, lastSequence))
  await forgetFirstStored(stream, key)
  stream.nats.publish(liveSubject(key, DELETED))
  await deletePayloads(stream, key, time)
}

/**
 * Removes a session, and the calls of its judges, from the stream, the object store and every table. Events accepted
 * after the cutoff begin it anew.
 * The stream goes first, so a failure half-way leaves the session listed, and deleting it again finishes the job.
 */
export async function deleteSession(stores: Stores, key: SessionKey, cutoff?: Cutoff): Promise<void> {
  const until = cutoff ?? (await currentCutoff(stores.stream))
  for (const each of [...(await selectScorerTraces(stores.db, key)), key]) await deleteOne(stores, each, until)
}
