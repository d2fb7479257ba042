import { DiscardPolicy, StorageType, type StoredMsg } from 'nats'
import { endOfMessage } from '../model/events/event-id.js'
import type { SessionKey } from '../model/events/session-key.js'
import { EVENTS_STREAM, sessionTokens } from '../protocol/subjects.js'
import { isLostRace, STREAM_NOT_FOUND, unlessMissing, wentUnheard } from './api-errors.js'
import type { EventStream, StreamState } from './event-stream.js'
import { readLast } from './read-last.js'
import { consumerName, findOrAddStream } from './set-up-stream.js'
import { FIRST_STORED_STREAM } from './stream-names.js'

/*
 * While Postgres is down, the stream alone can serve a session only if none of it has been trimmed.
 * So the id of each session's first stored event is also noted in NATS, before its batch is acknowledged.
 */

const PREFIX = 'tracewire.first-stored'
/** Each costs NATS about 200 bytes of memory. A session older than the last so many counts as new. */
const SESSIONS_REMEMBERED = 250_000
/** A writer that owes notes says so in the shared consumer's metadata, which works whenever storing does. */
const OWED_PREFIX = 'tracewire.notes-owed.'
/** The mark of a writer that stopped while it owed notes. */
const MARK_LASTS_MS = 7 * 24 * 60 * 60_000

const isMark = ([name]: [string, string]): boolean => name.startsWith(OWED_PREFIX)
const isExpired = ([, time]: [string, string]): boolean => Date.now() - Number(time) > MARK_LASTS_MS

const subjectOf = (key: SessionKey): string => `${PREFIX}.${sessionTokens(key)}`

function readNote(stream: EventStream, key: SessionKey): Promise<StoredMsg | undefined> {
  return readLast(stream.manager, FIRST_STORED_STREAM, subjectOf(key))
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
    name: FIRST_STORED_STREAM,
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

/** Says whether a writer has notes that it could not write. Readers do not rely on the notes while any has. */
export async function markNotesOwed(stream: EventStream, writer: string, owed: boolean): Promise<void> {
  const name = consumerName((await stream.state()).epoch)
  const { config } = await stream.manager.consumers.info(EVENTS_STREAM, name)
  const entries = Object.entries(config.metadata ?? {}).filter(
    (entry) => entry[0] !== OWED_PREFIX + writer && !(isMark(entry) && isExpired(entry)),
  )
  if (owed) entries.push([OWED_PREFIX + writer, String(Date.now())])
  await stream.manager.consumers.update(EVENTS_STREAM, name, { metadata: Object.fromEntries(entries) })
}

/** Whether the stream is known to hold all of a session. Throws if NATS cannot tell. */
export async function isWholeInStream(stream: EventStream, key: SessionKey, state: StreamState): Promise<boolean> {
  const first = await firstStored(stream, key)
  if (first !== undefined && first <= endOfMessage(state.epoch, state.firstSequence - 1)) return false
  if (state.firstSequence === 1) return true
  const [{ config }, notes] = await Promise.all([
    stream.manager.consumers.info(EVENTS_STREAM, consumerName(state.epoch)),
    unlessMissing(stream.manager.streams.info(FIRST_STORED_STREAM), STREAM_NOT_FOUND),
  ])
  return (
    notes !== undefined &&
    Object.entries(config.metadata ?? {})
      .filter(isMark)
      .every(isExpired)
  )
}

export async function forgetFirstStored(stream: EventStream, key: SessionKey): Promise<void> {
  await unlessMissing(stream.manager.streams.purge(FIRST_STORED_STREAM, { filter: subjectOf(key) }), STREAM_NOT_FOUND)
}
