import { endOfMessage } from '../events/event-id.js'
import type { SessionKey } from '../events/session-key.js'
import type { Database } from '../store/connect.js'
import { deleteStoredSession } from '../store/delete-session.js'
import type { EventStream } from '../stream/event-stream.js'
import { forgetFirstStored } from '../stream/first-stored.js'
import { findPayloadStore, removePayload } from '../stream/payloads.js'
import { DELETED, EVENTS_STREAM, encodeToken, eventsSubject, liveSubject } from '../stream/subjects.js'

async function deletePayloads(stream: EventStream, key: SessionKey, before: number): Promise<void> {
  const store = await findPayloadStore(stream.nats, key.project)
  for (const { name, description, mtime } of (await store?.list()) ?? []) {
    if (description === encodeToken(key.sessionId) && Date.parse(mtime) <= before)
      await removePayload(stream.manager, key.project, name)
  }
}

/**
 * Removes a session from the stream, the object store and every table. Events accepted afterwards begin it anew.
 * The stream goes first, so a failure half-way leaves the session listed, and deleting it again finishes the job.
 */
export async function deleteSession(
  { db, stream }: { db: Database; stream: EventStream },
  key: SessionKey,
): Promise<void> {
  const began = Date.now()
  const { epoch, lastSequence } = await stream.state()
  await stream.manager.streams.purge(EVENTS_STREAM, { filter: eventsSubject(key), seq: lastSequence + 1 })
  await deleteStoredSession(db, key, endOfMessage(epoch, lastSequence))
  await forgetFirstStored(stream, key)
  stream.nats.publish(liveSubject(key, DELETED))
  await deletePayloads(stream, key, began)
}
