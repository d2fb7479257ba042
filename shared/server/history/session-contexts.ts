import type { SessionKey } from '../../model/events/session-key.js'
import type { History } from './history.js'

/** Reads one session's snapshot contexts by reference. */
export class SessionContexts {
  /** Those of the stream message that was decoded last. Contexts are mostly read in a row, and share messages. */
  #near?: ReadonlyMap<string, unknown>

  constructor(
    private readonly history: History,
    private readonly key: SessionKey,
  ) {}

  /** A reference is just text in an event, so one that leads into another session is not followed. */
  async get(contextRef: string): Promise<unknown> {
    if (this.#near?.has(contextRef)) return this.#near.get(contextRef)
    const found = await this.history.context(this.key.project, contextRef)
    if (found?.sessionId !== this.key.sessionId) return undefined
    this.#near = found.neighbours
    return found.context
  }
}
