import { asObject } from './fields.js'
import type { Span, SpanFacts } from './span.js'

/** Two or more equal tool calls in a row. `end` is the number of the last among the session's ended calls. */
export interface Streak {
  tool: string
  length: number
  end: number
}

/** Equality of JSON values in any order of keys. Unlike a hash, it costs almost nothing for values that differ. */
function isSame(left: unknown, right: unknown): boolean {
  if (left === right) return true
  if (Array.isArray(left)) {
    return Array.isArray(right) && left.length === right.length && left.every((item, at) => isSame(item, right[at]))
  }
  const [a, b] = [asObject(left), asObject(right)]
  if (!a || !b) return false
  const keys = Object.keys(a)
  return keys.length === Object.keys(b).length && keys.every((key) => Object.hasOwn(b, key) && isSame(a[key], b[key]))
}

/** Finds loops: tool calls that end one after another with the same name, arguments and result or error. */
export class Repeats {
  ended = 0
  /** Each is longer than all that follow. That keeps them few, and still tells the longest since any call. */
  readonly streaks: Streak[] = []
  private readonly openArguments = new Map<number, unknown>()
  private last?: unknown[]
  private length = 0

  start({ type, index }: Span, { input }: SpanFacts): void {
    if (type === 'tool' && input !== undefined) this.openArguments.set(index, input)
  }

  /** A call that was injected, or recorded without arguments or result, is like no other. */
  end({ type, index, name, error, replayed }: Span, { input, output }: SpanFacts): void {
    if (type !== 'tool') return
    const content = [input ?? this.openArguments.get(index), output, error]
    this.openArguments.delete(index)
    const comparable = !replayed && content.some((part) => part !== undefined)
    const call = comparable ? [name, ...content] : undefined
    this.length = call && isSame(call, this.last) ? this.length + 1 : 1
    this.last = call
    this.ended++
    if (this.length === 1) return
    while ((this.streaks.at(-1)?.length ?? Number.POSITIVE_INFINITY) <= this.length) this.streaks.pop()
    this.streaks.push({ tool: name ?? 'a tool', length: this.length, end: this.ended })
  }
}

/** The longest streak among the calls after the first `since`. */
export function longestStreak(streaks: readonly Streak[], since = 0): Streak | undefined {
  return streaks
    .map((streak) => ({ ...streak, length: Math.min(streak.length, streak.end - since) }))
    .filter(({ length }) => length > 1)
    .sort((a, b) => b.length - a.length)[0]
}
