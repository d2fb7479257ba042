import { DiscardPolicy, StorageType, type StoredMsg } from 'nats'
import type { SessionKey } from '../events/session-key.js'
import { isLostRace, MESSAGE_NOT_FOUND, STREAM_NOT_FOUND, unlessMissing, wentUnheard } from './api-errors.js'
import type { EventStream } from './event-stream.js'
import { findOrAddStream } from './set-up-stream.js'
import { sessionTokens } from './subjects.js'

/*
 * While Postgres is down, the stream alone can serve a session only if none of it has been trimmed.
 * So the id of each session's first stored event is also noted in NATS, before its batch is acknowledged.
 */
const STREAM = 'TRACEWIRE_FIRST_STORED'
const PREFIX = 'tracewire.first-stored'
/** Each costs NATS about 200 bytes of memory. A session older than the last so many counts as new. */
const SESSIONS_REMEMBERED = 250_000

const subjectOf = (key: SessionKey): string => `${PREFIX}.${sessionTokens(key)}`

function readNote(stream: EventStream, key: SessionKey): Promise<StoredMsg | undefined> {
  const request = stream.manager.streams.getMessage(STREAM, { last_by_subj: subjectOf(key) })
  return unlessMissing(unlessMissing(request, MESSAGE_NOT_FOUND), STREAM_NOT_FOUND)
}

/** Notes a stored event's id, unless a lower one is noted. Writers finish in any order, hence the compare-and-set. */
export async function noteFirstStored(stream: EventStream, key: SessionKey, eventId: string): Promise<void> {
  let note: StoredMsg | undefined
  do {
    try {
      await stream.nats
        .jetstream()
        .publish(subjectOf(key), eventId, { expect: { lastSubjectSequence: note?.seq ?? 0 } })
      return
    } catch (error) {
      // The caller tries again.
      if (wentUnheard(error)) await setUpFirstStored(stream)
      if (!isLostRace(error)) throw error
    }
    note = await readNote(stream, key)
  } while (!note || note.string() > eventId)
}

/** Creates the stream of these notes, unless it exists. */
export async function setUpFirstStored(stream: EventStream): Promise<void> {
  await findOrAddStream(stream.manager, {
    name: STREAM,
    subjects: [`${PREFIX}.>`],
    storage: StorageType.File,
    discard: DiscardPolicy.Old,
    max_msgs: SESSIONS_REMEMBERED,
    max_msgs_per_subject: 1,
    num_replicas: (await stream.state()).replicas,
  })
}

/** The id of the session's first stored event, or undefined if none is known. */
export async function firstStored(stream: EventStream, key: SessionKey): Promise<string | undefined> {
  return (await readNote(stream, key))?.string()
}

export async function forgetFirstStored(stream: EventStream, key: SessionKey): Promise<void> {
  await unlessMissing(stream.manager.streams.purge(STREAM, { filter: subjectOf(key) }), STREAM_NOT_FOUND)
}
