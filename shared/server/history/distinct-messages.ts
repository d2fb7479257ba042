import { hash } from 'node:crypto'
import type { MonitorEvent } from '../../model/events/event.js'
import { MAX_SHARED_MESSAGES } from '../../model/events/shared-messages.js'
import { asObject } from '../../model/trace/fields.js'
import type { SessionFold } from '../../model/trace/session-fold.js'

/**
 * A loop sends its whole history with every call. This keeps one copy of each message in folds with content, so that
 * they grow with the distinct text.
 */
export class DistinctMessages {
  readonly #byDigest = new Map<string, unknown>()
  /** Shared prompts repeat the very same objects, which need no second digest. */
  readonly #byObject = new WeakMap<object, unknown>()

  /** Applies events to a fold, and has the inputs and outputs that they bring refer to the kept copies. */
  apply(fold: SessionFold, events: readonly MonitorEvent[]): void {
    const since = fold.eventCount
    for (const event of events) fold.apply(event)
    for (const { content, changedAt } of fold.state.spans.index.all) {
      if (!content || changedAt <= since) continue
      for (const value of [content.input, content.output]) {
        for (const list of Object.values(asObject(value) ?? { value })) if (Array.isArray(list)) this.#shareList(list)
      }
    }
  }

  /** In place, since a reader may hold the list too. A list of other things than objects, such as a vector, is left. */
  #shareList(list: unknown[]): void {
    if (list.length > MAX_SHARED_MESSAGES) return
    for (const [index, item] of list.entries()) {
      const message = asObject(item)
      if (!message) return
      list[index] = this.#byObject.get(message) ?? this.#keep(message)
    }
  }

  #keep(message: object): unknown {
    const digest = hash('sha256', JSON.stringify(message), 'base64')
    const kept = this.#byDigest.get(digest) ?? message
    this.#byDigest.set(digest, kept)
    this.#byObject.set(message, kept)
    return kept
  }
}
