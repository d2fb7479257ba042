import type { MonitorEvent } from '../model/events/event.js'

/** How many characters of messages one stream remembers. Past that it starts over. */
const MOST_REMEMBERED = 8_000_000

/**
 * An event on a stream that sends each message once. The stream numbers messages from 0 in the order that it sends
 * them, and `data.messages` holds only those that it had not sent.
 */
export interface ReferringEvent extends MonitorEvent {
  repeats?: {
    /** The number of the first of `data.messages`. It is 0 again whenever the stream starts over. */
    next: number
    /** The whole list, as runs of numbers. */
    ranges: [first: number, count: number][]
  }
}

/** The sending side of one connection: replaces the messages that an earlier event had with their numbers. */
export function referToRepeats(): (event: MonitorEvent) => ReferringEvent {
  const numbers = new Map<string, number>()
  // Prompts that share their message objects are not serialised again.
  let byObject = new WeakMap<object, number>()
  let remembered = 0
  return (event) => {
    if (!Array.isArray(event.data.messages)) return event
    if (remembered > MOST_REMEMBERED) {
      numbers.clear()
      byObject = new WeakMap()
      remembered = 0
    }
    const next = numbers.size
    const messages: unknown[] = []
    const ranges: [number, number][] = []
    const numberOf = (message: unknown): number => {
      const json = JSON.stringify(message)
      const number = numbers.get(json) ?? numbers.size
      if (number === numbers.size) {
        numbers.set(json, number)
        remembered += json.length
        messages.push(message)
      }
      if (typeof message === 'object' && message !== null) byObject.set(message, number)
      return number
    }
    for (const message of event.data.messages) {
      const number = byObject.get(message) ?? numberOf(message)
      const last = ranges.at(-1)
      if (last && last[0] + last[1] === number) last[1]++
      else ranges.push([number, 1])
    }
    return { ...event, data: { ...event.data, messages }, repeats: { next, ranges } }
  }
}

/** The receiving side: gives each event whole. Equal messages are one object, so a long history takes little memory. */
export function restoreRepeats(): (event: ReferringEvent) => MonitorEvent {
  const known: unknown[] = []
  return (received) => {
    if (!received.repeats) return received
    const { repeats, ...event } = received
    if (repeats.next > known.length) throw new Error(`Event ${event.id} refers to messages that did not arrive`)
    known.length = repeats.next
    for (const message of event.data.messages as unknown[]) known.push(message)
    const messages = repeats.ranges.flatMap(([first, count]) => known.slice(first, first + count))
    return { ...event, data: { ...event.data, messages } }
  }
}
