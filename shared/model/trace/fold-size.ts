import type { MonitorEvent } from '../events/event.js'

const BYTES = { slot: 16, object: 48, character: 2 }
/** A fold is not measured until this much may have been added to it. */
const MEASURE_FROM = 16 * 1024

/** Roughly the memory that a value holds. Without `seen`, it must have no cycles. */
function bytesOf(root: unknown, seen?: Set<object>): number {
  let bytes = 0
  const pending: object[] = []
  const count = (value: unknown): void => {
    bytes += BYTES.slot
    if (typeof value === 'string') bytes += value.length * BYTES.character
    if (typeof value !== 'object' || value === null || seen?.has(value)) return
    seen?.add(value)
    pending.push(value)
  }
  count(root)
  for (let value = pending.pop(); value; value = pending.pop()) {
    bytes += BYTES.object
    if (Array.isArray(value) || value instanceof Set) for (const item of value) count(item)
    else if (value instanceof Map) {
      for (const [key, item] of value) {
        count(key)
        count(item)
      }
    } else {
      // Not `for...in`, which would count the hundred methods that a decimal inherits.
      for (const key of Object.keys(value)) {
        bytes += key.length
        count((value as Record<string, unknown>)[key])
      }
    }
  }
  return bytes
}

/**
 * The memory that a fold holds, for caches. Which parts of a payload stay is up to each reader, so every event counts
 * in full until the fold is next measured. That happens when the count has doubled, which keeps the work linear.
 */
export class FoldSize {
  #measured = 0
  #added = 0

  constructor(private readonly fold: object) {}

  /** To be called with each event that the fold is given. */
  add(event: MonitorEvent): void {
    this.#added += bytesOf(event)
  }

  get bytes(): number {
    if (this.#added > Math.max(this.#measured, MEASURE_FROM)) {
      this.#measured = bytesOf(this.fold, new Set())
      this.#added = 0
    }
    return this.#measured + this.#added
  }
}
