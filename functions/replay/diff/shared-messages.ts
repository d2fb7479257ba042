import { hash } from 'node:crypto'
import { asObject } from '../../../shared/model/trace/fields.js'
import type { SessionFold } from '../../../shared/model/trace/session-fold.js'

/** A loop sends its whole history with every model call. This keeps one copy of each message, for both sessions. */
export class SharedMessages {
  readonly #messages = new Map<string, unknown>()
  readonly #known = new WeakSet<object>()

  /** Has the prompts that a fold has read since a position refer to the shared copies. */
  share(fold: SessionFold, since: number): void {
    for (const { type, content, changedAt } of fold.state.spans.index.all) {
      if (type !== 'llm' || !content || changedAt <= since) continue
      const fields = asObject(content.input)
      content.input = fields
        ? Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, this.#shareList(value)]))
        : this.#shareList(content.input)
      // An OTLP span's attributes hold the prompt once more, and a diff does not read them.
      content.details = undefined
    }
  }

  #shareList(value: unknown): unknown {
    return Array.isArray(value) ? value.map((message) => this.#shareOne(message)) : value
  }

  #shareOne(message: unknown): unknown {
    const fields = asObject(message)
    if (fields && this.#known.has(fields)) return message
    const key = hash('sha256', JSON.stringify(message) ?? '', 'base64')
    if (this.#messages.has(key)) return this.#messages.get(key)
    this.#messages.set(key, message)
    if (fields) this.#known.add(fields)
    return message
  }
}
