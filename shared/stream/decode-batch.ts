import { ErrorCode, type NatsConnection, NatsError } from 'nats'
import { decodeText } from '../model/events/decode-text.js'
import { formatEventId, idsOfMessage } from '../model/events/event-id.js'
import { type MessageLimits, readMessage } from '../model/events/read-message.js'
import { DEFAULT_PROJECT, type SessionKey } from '../model/events/session-key.js'
import { BrokenArray, splitMessages } from '../model/events/split-messages.js'
import { storableText } from '../model/events/storable.js'
import { type AcceptedEvent, toEvent } from '../model/events/to-event.js'
import { eventsSubject, parseEventsSubject } from '../protocol/subjects.js'
import { reasonOf } from '../runtime/errors.js'
import { getPayload } from './get-payload.js'
import type { StreamMessage } from './stream-message.js'

/** A message that can never be stored. */
export interface DeadLetter {
  project: string
  sessionId: string | null
  id: string
  subject: string
  reason: string
  body: string
  receivedAt: Date
}

/** What one stream message holds. */
export interface Batch {
  project: string
  events: AcceptedEvent[]
  deadLetters: DeadLetter[]
}

/** Past this many bad messages, a batch is set aside as one dead letter. */
const MAX_DEAD_LETTERS = 1000
const BRACKETS = 2
/** A reason may quote the message. */
const MAX_REASON_LENGTH = 2000

function deadLetter(message: StreamMessage, index: number, reason: string, body: string): DeadLetter {
  const { project = DEFAULT_PROJECT, sessionId } = parseEventsSubject(message.subject)
  return {
    project,
    sessionId: sessionId !== undefined && Buffer.byteLength(sessionId) <= 256 ? storableText(sessionId) : null,
    id: formatEventId({ ...message, index }),
    subject: storableText(message.subject),
    reason: storableText(reason.slice(0, MAX_REASON_LENGTH)),
    body: storableText(body),
    receivedAt: new Date(message.time),
  }
}

function refuseWhole(message: StreamMessage, reason: string, body: string): Batch {
  const letter = deadLetter(message, 0, reason, body)
  return { project: letter.project, events: [], deadLetters: [letter] }
}

/**
 * The events of a message whose body is at hand. A pure function: every instance gets the same ids and times.
 *
 * @param key The session of the message's subject, if the caller has chosen that subject.
 */
export function decodeBody(message: StreamMessage, limits: MessageLimits, key?: SessionKey): Batch {
  const text = decodeText(message.body)
  if (text === undefined) {
    return refuseWhole(
      message,
      'not UTF-8 text; the body is kept as base64',
      Buffer.from(message.body).toString('base64'),
    )
  }
  const { project, sessionId } = key ?? parseEventsSubject(message.subject)
  if (project === undefined || sessionId === undefined) {
    const rule = 'each UTF-8 byte of the task outside A-Za-z0-9_- written %XX in upper case'
    return refuseWhole(message, `the subject must be tracewire.events.<project>.<task>, with ${rule}`, text)
  }
  if (text.trim() === '') return refuseWhole(message, 'the message is empty', text)

  const idAt = idsOfMessage(message.epoch, message.sequence)
  const batch: Batch = { project, events: [], deadLetters: [] }
  let index = 0
  try {
    for (const piece of splitMessages(text)) {
      let read = readMessage(piece, limits)
      if (!('error' in read) && read.taskId !== sessionId) {
        read = { error: `its taskId belongs on the subject ${eventsSubject({ project, sessionId: read.taskId })}` }
      }
      if ('error' in read) batch.deadLetters.push(deadLetter(message, index, read.error, piece.json))
      else batch.events.push(toEvent(read, idAt(index), message.time, piece))
      if (batch.deadLetters.length > MAX_DEAD_LETTERS) {
        return refuseWhole(
          message,
          `over ${MAX_DEAD_LETTERS} bad messages, such as: ${batch.deadLetters[0]?.reason}`,
          text,
        )
      }
      index++
    }
  } catch (error) {
    // Nothing here does I/O, so the same message would fail in the same way for ever.
    const reason = error instanceof BrokenArray ? error.message : `it cannot be decoded: ${reasonOf(error)}`
    return refuseWhole(message, reason, text)
  }
  return batch
}

/** A reference can be such that NATS cannot even be asked for it. Any other failure is an outage. */
function badReference(error: unknown): { error: string } {
  const refused =
    error instanceof NatsError && (error.code === ErrorCode.MaxPayloadExceeded || error.api_error?.code === 400)
  if (!refused) throw error
  return { error: `its payload reference is not valid: ${reasonOf(error)}` }
}

/** The events of a stream message, fetching its body if that travelled by reference. */
export async function decodeBatch(
  nats: NatsConnection,
  message: StreamMessage,
  limits: MessageLimits,
  key?: SessionKey,
): Promise<Batch> {
  if (message.payloadName === undefined) return decodeBody(message, limits, key)
  const { project = DEFAULT_PROJECT } = parseEventsSubject(message.subject)
  const maxBytes = Math.max(limits.maxMessageBytes, limits.maxSnapshotBytes) + BRACKETS
  const body = await getPayload(nats, project, message.payloadName, maxBytes).catch(badReference)
  return 'error' in body ? refuseWhole(message, body.error, '') : decodeBody({ ...message, body }, limits)
}
