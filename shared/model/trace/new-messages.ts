import { canonicalJson } from '../diff/compare-values.js'
import { asObject } from './fields.js'
import type { TreeRow } from './flatten.js'
import { isModelCall, type Span, timeOf } from './span.js'

/** Agents that work side by side interleave their calls, so the call before in the same history may be this far back. */
const LOOK_BACK = 16

const keys = new WeakMap<object, string>()

/** The object or array that a text spells. Anything else, and JSON whose numbers would be rounded, stays as it is. */
export function unwrapJson(value: unknown): unknown {
  if (typeof value !== 'string' || !/^\s*[[{]/.test(value) || /[:,[]\s*-?\d{16}/.test(value)) return value
  try {
    return JSON.parse(value)
  } catch {
    return value
  }
}

/** Whether a value is a message, in any provider's shape. */
export function hasRole(value: unknown): value is Record<string, unknown> & { role: string } {
  const message = asObject(value)
  if (typeof message?.role !== 'string') return false
  return ['content', 'parts', 'text', 'tool_calls', 'toolCalls'].some((field) => field in message)
}

/** The messages in a value, as they were sent, or undefined if it is not a conversation. */
export function readMessageList(value: unknown): unknown[] | undefined {
  const parsed = unwrapJson(value)
  const holder = asObject(parsed)
  const list = holder ? (holder.messages ?? holder.contents ?? [holder]) : parsed
  return Array.isArray(list) && list.some(hasRole) ? list : undefined
}

/** Equal for equal messages. A provider's cache marker moves along the history, and does not make a message new. */
function keyOf(message: unknown): string {
  if (typeof message !== 'object' || message === null) return JSON.stringify(message) ?? ''
  const key = keys.get(message) ?? canonicalJson(message, (name) => name === 'cache_control')
  keys.set(message, key)
  return key
}

/** The messages that `before` does not have. One that is said twice is new the second time. */
function without(messages: unknown[], before: unknown[]): unknown[] {
  const isSame = (at: number): boolean => messages[at] === before[at] || keyOf(messages[at]) === keyOf(before[at])
  let same = 0
  while (same < messages.length && same < before.length && isSame(same)) same++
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

/** The calls whose history a call may continue, the latest first. */
export function callsBefore(call: Span, calls: readonly Span[]): Span[] {
  const position = Math.max(0, calls.indexOf(call))
  return calls.slice(Math.max(0, position - LOOK_BACK), position).reverse()
}

/** What a prompt adds to that of `previous`, the earlier call that it repeats most. Without one, all is new. */
export class NewMessages {
  added: unknown[]
  previous?: Span
  /** No call further back needs to be compared. */
  isSettled: boolean
  private readonly messages: unknown[]

  constructor(prompt: unknown) {
    this.added = this.messages = readMessageList(prompt) ?? []
    this.isSettled = this.messages.length === 0
  }

  /** Takes the next of `callsBefore`, with its prompt. */
  compare(earlier: Span, prompt: unknown): void {
    const { messages } = this
    const before = readMessageList(prompt) ?? []
    if (before.length <= messages.length - this.added.length) return
    const rest = without(messages, before)
    if (rest.length < this.added.length) [this.added, this.previous] = [rest, earlier]
    this.isSettled = messages.length - rest.length === before.length && before.length > 1
  }
}
