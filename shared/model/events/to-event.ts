import { contextRefOf } from './context-ref.js'
import { categoryOf, defaultLevel, SNAPSHOT_TAKEN } from './event-type.js'
import type { ValidMessage } from './read-message.js'
import { UNEXPANDED, type UnexpandedEvent } from './shared-messages.js'
import type { Piece } from './split-messages.js'
import { writeTimestamp } from './timestamp.js'

/** An event as it comes off the stream. */
export interface AcceptedEvent {
  event: UnexpandedEvent
  /** The length of its message's text, with the numbers written out in full. */
  size: number
  /** The context that was taken out of a snapshot. */
  context?: unknown
  /** The event's `data` as it was sent, where that can be stored as it is. */
  dataJson?: string
}

/**
 * A payload is an object, so in a message with no other it is that one. Its text is of no use if parsing may have
 * changed a number or a character.
 */
function payloadText({ json, shape }: Piece): string | undefined {
  return shape.onlyNested && !shape.longNumber && !json.includes('\\u') ? json.slice(...shape.onlyNested) : undefined
}

/** The event that a message becomes, given the id and the arrival time of its place in the stream. */
export function toEvent(message: ValidMessage, id: string, arrivedAt: number, piece: Piece): AcceptedEvent {
  const { eventType: type, payload = {} } = message
  const event: UnexpandedEvent = {
    id,
    sourceId: message.id ?? id,
    sessionId: message.taskId,
    timestamp: writeTimestamp(message.ts ?? arrivedAt),
    type,
    level: message.level ?? defaultLevel(type, payload),
    category: categoryOf(type),
    data: payload,
  }
  const size = piece.json.length + piece.shape.padding
  if (message.shared)
    return { event: { ...event, data: { ...payload, messages: UNEXPANDED }, shared: message.shared }, size }
  if (type !== SNAPSHOT_TAKEN || payload.context == null) {
    return { event, size, dataJson: message.payload && payloadText(piece) }
  }
  const { context, ...rest } = payload
  return { event: { ...event, data: { ...rest, contextRef: contextRefOf(id) } }, size, context }
}
