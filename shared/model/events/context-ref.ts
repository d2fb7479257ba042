import { parseEventId } from './event-id.js'

const PREFIX = 'ctx-'

/** A snapshot's reference names the event that carried it, so it can be found in the stream and in the archive. */
export function contextRefOf(eventId: string): string {
  return PREFIX + eventId
}

/** The id of the event behind a reference, or undefined if the text is not a reference. */
export function eventIdOfContext(contextRef: string): string | undefined {
  const id = contextRef.slice(PREFIX.length)
  return contextRef.startsWith(PREFIX) && parseEventId(id) ? id : undefined
}
