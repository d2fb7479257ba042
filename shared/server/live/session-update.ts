import type { SessionFold } from '../../model/trace/session-fold.js'
import type { SessionUpdateMessage } from '../../protocol/routes/live.js'

/** A session's state, for viewers. */
export class SessionUpdate {
  /** The `session_update` message, serialised once for all of them. */
  readonly json: string

  constructor(
    readonly message: SessionUpdateMessage,
    /** Whether the session has a final status. */
    readonly final: boolean,
  ) {
    this.json = JSON.stringify(message)
  }
}

/** Updates are at least this far apart, except when the session ends or reopens. */
const INTERVAL_MS = 200

/** Turns a changing fold into a calm series of updates. */
export class UpdatePacer {
  latest: SessionUpdate | undefined
  #said = ''
  #timer: NodeJS.Timeout | undefined
  #waiting: SessionFold | undefined

  constructor(private readonly send: (update: SessionUpdate) => void) {}

  /** To be called after the fold's new events have been handed on. */
  changed(fold: SessionFold): void {
    this.#waiting = fold
    if (!this.#timer || fold.isFinal !== this.latest?.final) this.#flush()
  }

  reset(): void {
    clearTimeout(this.#timer)
    this.#timer = this.#waiting = this.latest = undefined
    this.#said = ''
  }

  #flush(): void {
    const fold = this.#waiting
    clearTimeout(this.#timer)
    this.#timer = this.#waiting = undefined
    if (!fold) return
    this.#timer = setTimeout(() => this.#flush(), INTERVAL_MS).unref()
    const { id: sessionId, status, currentPhase, resources } = fold.session()
    // The duration of a running session moves with every token, and alone is not worth a frame to every viewer.
    const says = JSON.stringify([
      status,
      currentPhase,
      { ...resources, durationMs: fold.isFinal && resources.durationMs },
    ])
    if (says === this.#said) return
    this.#said = says
    const data = { status, currentPhase, resources }
    this.latest = new SessionUpdate({ type: 'session_update', sessionId, data }, fold.isFinal)
    this.send(this.latest)
  }
}
