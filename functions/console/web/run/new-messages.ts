import type { TreeRow } from '../../../../shared/model/trace/flatten.js'
import { isModelCall, type Span, timeOf } from '../../../../shared/model/trace/span.js'
import { readMessageList, readTurns, type Turn } from '../content/read-messages.js'

/** Agents that work side by side interleave their calls, so the call before in the same history may be this far back. */
const LOOK_BACK = 16

const keys = new WeakMap<object, string>()

/** Equal for equal messages. A provider's cache marker moves along the history, and does not make a message new. */
function keyOf(message: unknown): string {
  if (typeof message !== 'object' || message === null) return JSON.stringify(message) ?? ''
  const key =
    keys.get(message) ?? JSON.stringify(message, (name, value) => (name === 'cache_control' ? undefined : value))
  keys.set(message, key)
  return key
}

function messagesOf({ content }: Span): unknown[] {
  return readMessageList(content?.input) ?? []
}

/** The messages that `before` does not have. One that is said twice is new the second time. */
function without(messages: unknown[], before: unknown[]): unknown[] {
  let same = 0
  while (same < messages.length && same < before.length && keyOf(messages[same]) === keyOf(before[same])) same++
  const left = new Map<string, number>()
  for (const key of before.slice(same).map(keyOf)) left.set(key, (left.get(key) ?? 0) + 1)
  return messages.slice(same).filter((message) => {
    const count = left.get(keyOf(message)) ?? 0
    left.set(keyOf(message), count - 1)
    return count <= 0
  })
}

/** A run's model calls, in order of time. */
export function modelCalls(rows: readonly TreeRow[]): Span[] {
  return rows
    .map(({ span }) => span)
    .filter(isModelCall)
    .sort((a, b) => timeOf(a) - timeOf(b) || a.index - b.index)
}

/** What a call's prompt adds to that of `previous`, the recent call that it repeats most. Without one, all is new. */
export function newTurns(call: Span, calls: readonly Span[]): { turns: Turn[]; previous?: Span } {
  const messages = messagesOf(call)
  const position = Math.max(0, calls.indexOf(call))
  let added = messages
  let previous: Span | undefined
  for (const earlier of calls.slice(Math.max(0, position - LOOK_BACK), position).reverse()) {
    const before = messagesOf(earlier)
    if (before.length <= messages.length - added.length) continue
    const rest = without(messages, before)
    if (rest.length < added.length) [added, previous] = [rest, earlier]
    if (messages.length - rest.length === before.length && before.length > 1) break
  }
  if (!previous) return { turns: readTurns(call.content?.input, 'user') }
  return { turns: added.length > 0 ? readTurns(added, 'item') : [], previous }
}
