import { rememberLast } from './remember-last.js'

/** Where an event stands in the stream. */
export interface Position {
  /** When the stream was created, in epoch milliseconds: sequences restart when a stream is recreated. */
  epoch: number
  /** The stream message that carried it. */
  sequence: number
  /** Its place in that message's batch. */
  index: number
}

const EVENT_ID = /^([0-9a-z]{9})-([0-9a-z]{10})-([0-9a-z]{5})$/
const LAST_INDEX = 36 ** 5 - 1

const digits = (value: number, width: number): string => value.toString(36).padStart(width, '0')
const epochDigits = rememberLast((epoch: number) => digits(epoch, 9))

/** Fixed-width base 36, so that ids compare as strings in the order of their positions. */
export function formatEventId({ epoch, sequence, index }: Position): string {
  return idsOfMessage(epoch, sequence)(index)
}

/** The ids of one stream message, by index. */
export function idsOfMessage(epoch: number, sequence: number): (index: number) => string {
  const prefix = `${epochDigits(epoch)}-${digits(sequence, 10)}-`
  return (index) => prefix + digits(index, 5)
}

/** The position that an id names, or undefined if the text is not an event id. */
export function parseEventId(id: string): Position | undefined {
  const [, epoch, sequence, index] = EVENT_ID.exec(id) ?? []
  if (epoch === undefined || sequence === undefined || index === undefined) return undefined
  return { epoch: parseInt(epoch, 36), sequence: parseInt(sequence, 36), index: parseInt(index, 36) }
}

/** A bound at or above every event of one stream message, and below every later one. */
export function endOfMessage(epoch: number, sequence: number): string {
  return formatEventId({ epoch, sequence, index: LAST_INDEX })
}

/** The bound just below an id, to read from that event on. */
export function justBefore(id: string): string {
  const position = parseEventId(id)
  if (!position) return ''
  const { epoch, sequence, index } = position
  return index > 0 ? formatEventId({ epoch, sequence, index: index - 1 }) : endOfMessage(epoch, sequence - 1)
}
