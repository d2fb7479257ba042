import { z } from 'zod'
import type { MonitorEvent } from './event.js'

/** The most messages that a prompt may refer to. */
export const MAX_SHARED_MESSAGES = 50_000
/** A prompt's messages past this many characters read as missing. */
export const MAX_SHARED_LENGTH = 64 * 1024 * 1024
/** In `payload.messages` of a shared prompt, so that a reader which cannot expand it never shows a shorter one. */
export const UNEXPANDED = '[Shared messages: reading them needs Tracewire 0.2.0 or later]'
/** Stands for each message that is not on record. The SQL function `expand_messages` gives the same. */
export const MISSING_MESSAGE = Object.freeze({ role: 'missing', content: '[Missing: this message is not on record]' })

type Range = [start: number, count: number]

function areDisjoint(ranges: Range[]): boolean {
  let end = 0
  return ranges
    .toSorted(([a], [b]) => a - b)
    .every(([start, count]) => {
      const follows = start >= end
      end = start + count
      return follows
    })
}

const position = z.int().min(0).max(1e9)

export const sharedMessagesSchema = z.object({
  pool: z.string().min(1).max(64),
  at: position,
  add: z.array(z.unknown()).max(MAX_SHARED_MESSAGES),
  ranges: z
    .array(z.tuple([position, position.min(1)]))
    .refine(areDisjoint, 'must not overlap')
    .refine(
      (ranges) => ranges.reduce((sum, [, count]) => sum + count, 0) <= MAX_SHARED_MESSAGES,
      `must cover at most ${MAX_SHARED_MESSAGES} messages`,
    ),
})

/** A prompt as `ranges` of a numbered list of messages, the `pool`, which gains `add` from position `at` on. */
export type SharedMessages = z.infer<typeof sharedMessagesSchema>

/** An event as the stream and Postgres hold it. */
export interface UnexpandedEvent extends MonitorEvent {
  shared?: SharedMessages
}

interface Pooled {
  message: unknown
  length: number
}

/** Expands the prompts of one session, given its events in order. Prompts share their message objects: only read them. */
export class MessagePools {
  /** Characters held. */
  length = 0
  readonly #pools = new Map<string, Map<number, Pooled>>()

  /** Keeps the messages that an event brings. A position is never redefined. */
  add({ pool: name, at, add }: SharedMessages): Map<number, Pooled> {
    const pool = this.#pools.get(name) ?? new Map<number, Pooled>()
    this.#pools.set(name, pool)
    for (const [index, message] of add.entries()) {
      if (pool.has(at + index)) continue
      const { length } = JSON.stringify(message)
      pool.set(at + index, { message, length })
      this.length += length
    }
    return pool
  }

  /** The whole event, and the characters that its prompt added to it. */
  expand(unexpanded: UnexpandedEvent): { event: MonitorEvent; length: number } {
    if (!unexpanded.shared) return { event: unexpanded, length: 0 }
    const { shared, ...event } = unexpanded
    const pool = this.add(shared)
    const messages: unknown[] = []
    let length = 0
    for (const [start, count] of shared.ranges) {
      for (let index = start; index < start + count; index++) {
        const found = pool.get(index)
        length += found?.length ?? MISSING_MESSAGE.content.length
        messages.push(found && length <= MAX_SHARED_LENGTH ? found.message : MISSING_MESSAGE)
      }
    }
    return { event: { ...event, data: { ...event.data, messages } }, length }
  }
}
