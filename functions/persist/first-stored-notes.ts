import { randomUUID } from 'node:crypto'
import { keyText } from '../../shared/model/events/session-key.js'
import { reasonOf } from '../../shared/runtime/errors.js'
import { LATE, pause, within } from '../../shared/runtime/waiting.js'
import type { Dependencies } from '../../shared/server/function.js'
import { markNotesOwed, noteFirstStored } from '../../shared/stream/first-stored.js'
import type { Beginning } from './store-batches.js'

const WAIT_MS = 2000
const RETRY_MS = 1000
/** Two writers that mark at the same moment can overwrite each other's mark. */
const MARK_EVERY_MS = 5000
const MAX_PENDING = 50_000
const NOTES_AT_ONCE = 200

/** Notes each session's first stored id. Notes that fail are retried in the background, while storing goes on. */
export class FirstStoredNotes {
  readonly #pending = new Map<string, Beginning>()
  readonly #writer = randomUUID()
  /** Set once a note has been dropped for lack of room. This writer's mark then stays. */
  #dropped = false
  #retrying = false
  #markedAt = Number.NEGATIVE_INFINITY

  constructor(
    private readonly deps: Pick<Dependencies, 'stream' | 'log'>,
    private readonly stopping: AbortSignal,
  ) {}

  /** Never throws. Only the first batch to meet a failure waits for it, and only briefly. */
  async add(beginnings: Beginning[]): Promise<void> {
    if (beginnings.length === 0) return
    if (this.#retrying) return this.#keep(beginnings)
    const failure = await within(WAIT_MS, this.#write(beginnings)).then(
      (result) => (result === LATE ? 'NATS did not answer' : undefined),
      reasonOf,
    )
    if (failure === undefined) return
    this.deps.log.warn({ reason: failure }, 'cannot write to TRACEWIRE_FIRST_STORED; storing goes on')
    this.#keep(beginnings)
    // Before the batch is acknowledged, since from then on it can be trimmed.
    await within(WAIT_MS, this.#mark())
    void this.#retry()
  }

  #keep(beginnings: Beginning[]): void {
    for (const beginning of beginnings) {
      const name = keyText(beginning.key)
      const known = this.#pending.get(name)
      if (!known && this.#pending.size >= MAX_PENDING) this.#dropped = true
      else if (!known || beginning.eventId < known.eventId) this.#pending.set(name, beginning)
    }
  }

  async #write(beginnings: Beginning[]): Promise<void> {
    await Promise.all(beginnings.map(({ key, eventId }) => noteFirstStored(this.deps.stream, key, eventId)))
  }

  async #mark(): Promise<void> {
    if (performance.now() - this.#markedAt < MARK_EVERY_MS) return
    try {
      await markNotesOwed(this.deps.stream, this.#writer, true)
      this.#markedAt = performance.now()
    } catch {
      // The next round of retries marks them.
    }
  }

  async #retry(): Promise<void> {
    this.#retrying = true
    while (this.#retrying && !this.stopping.aborted) await this.#retrySome().catch(() => pause(RETRY_MS, this.stopping))
  }

  async #retrySome(): Promise<void> {
    await this.#mark()
    const some = [...this.#pending].slice(0, NOTES_AT_ONCE)
    await this.#write(some.map(([, beginning]) => beginning))
    for (const [name, beginning] of some) if (this.#pending.get(name) === beginning) this.#pending.delete(name)
    if (this.#pending.size > 0) return
    this.#markedAt = Number.NEGATIVE_INFINITY
    await markNotesOwed(this.deps.stream, this.#writer, this.#dropped)
    this.#retrying = this.#pending.size > 0
  }
}
