import { type MessageLimits, readMessage } from '../../shared/model/events/read-message.js'
import { BrokenArray, splitMessages } from '../../shared/model/events/split-messages.js'
import { TracewireError } from '../../shared/runtime/errors.js'

/** A request's messages, sorted into the good and the bad. */
export interface SortedMessages {
  /** Each session's messages, as the text that was sent. */
  sessions: Map<string, string[]>
  accepted: number
  rejected: { index: number; error: string }[]
}

/** A request with more bad messages than this is refused whole, which bounds the answer. */
const MAX_REJECTED = 10_000

function refusal({ rejected }: SortedMessages, tooLarge: boolean): TracewireError {
  const [first] = rejected
  if (!first) return new TracewireError('invalid', 'no_messages', 'The body has no message. Send JSON or JSON Lines.')
  const count = rejected.length > MAX_REJECTED ? `Over ${MAX_REJECTED} messages are bad` : 'No message is valid'
  const message = `${count}, so none was accepted. Message ${first.index}: ${first.error}`
  const details = { accepted: 0, rejected: rejected.slice(0, MAX_REJECTED) }
  return tooLarge
    ? new TracewireError('too_large', 'message_too_large', message, details)
    : new TracewireError('invalid', 'invalid_messages', message, details)
}

/** Checks every message of a request. Throws if there is nothing to accept. */
export function readRequest(text: string, limits: MessageLimits): SortedMessages {
  const sorted: SortedMessages = { sessions: new Map(), accepted: 0, rejected: [] }
  let allTooLarge = true
  try {
    for (const piece of splitMessages(text)) {
      const message = readMessage(piece, limits)
      if ('error' in message) {
        allTooLarge &&= message.tooLarge === true
        sorted.rejected.push({ index: sorted.accepted + sorted.rejected.length, error: message.error })
        if (sorted.rejected.length > MAX_REJECTED) throw refusal(sorted, false)
        continue
      }
      const texts = sorted.sessions.get(message.taskId)
      if (texts) texts.push(piece.json)
      else sorted.sessions.set(message.taskId, [piece.json])
      sorted.accepted++
    }
  } catch (error) {
    if (!(error instanceof BrokenArray)) throw error
    throw new TracewireError('invalid', 'invalid_json', `Nothing was accepted: ${error.message}.`)
  }
  if (sorted.accepted === 0) throw refusal(sorted, allTooLarge)
  return sorted
}
