import type { JsMsg } from 'nats'
import { reasonOf } from '../../shared/runtime/errors.js'
import type { Dependencies } from '../../shared/runtime/function.js'
import { Bell, pause } from '../../shared/runtime/waiting.js'
import type { StoredSession } from '../../shared/store/insert-events.js'
import type { Batch } from '../../shared/stream/decode-batch.js'
import { noteFirstStored } from '../../shared/stream/first-stored.js'
import { type Stored, storeBatches } from './store-batches.js'

interface Taken {
  message: JsMsg
  batch: Batch
}

/** What one statement takes at most, give or take a message. */
const FULL = { events: 4000, bytes: 2 * 1024 * 1024 }
const LONGEST_RETRY_MS = 1000

/**
 * Writes batches and acknowledges them after the commit. There is no batching window: an idle writer starts at
 * once, and what arrives during a write goes into the next.
 */
export class BatchWriter {
  #waiting: Taken[] = []
  #load = { events: 0, bytes: 0 }
  #writing: Promise<void> | undefined
  readonly #room = new Bell()

  constructor(
    private readonly deps: Dependencies,
    private readonly onStored: (stored: Stored) => void,
    /** Once it aborts, a write that fails is handed back to the stream and not retried. */
    private readonly stopping: AbortSignal,
  ) {}

  /** Resolves when there is room for more. */
  async add(message: JsMsg, batch: Batch): Promise<void> {
    this.#waiting.push({ message, batch })
    this.#load.events += batch.events.length + batch.deadLetters.length
    for (const { size } of batch.events) this.#load.bytes += size
    for (const { body } of batch.deadLetters) this.#load.bytes += body.length
    this.#writing ??= this.#writeAll()
    while (this.#load.events >= FULL.events || this.#load.bytes >= FULL.bytes) await this.#room.wait()
  }

  /** Resolves when all that was added is committed or handed back. */
  async idle(): Promise<void> {
    await this.#writing
  }

  async #writeAll(): Promise<void> {
    // Messages that came in one read from the socket go into one statement.
    await new Promise(setImmediate)
    while (this.#waiting.length > 0) {
      const taken = this.#waiting
      this.#waiting = []
      this.#load = { events: 0, bytes: 0 }
      this.#room.ring()
      await this.#write(taken)
    }
    this.#writing = undefined
  }

  async #write(taken: Taken[]): Promise<void> {
    const keepAlive = setInterval(() => {
      for (const { message } of [...taken, ...this.#waiting]) this.#tell(() => message.working())
    }, this.deps.settings.redeliverAfterMs / 3)
    const committed = await this.#commit(taken.map(({ batch }) => batch))
    clearInterval(keepAlive)
    for (const { message } of taken) this.#tell(() => (committed ? message.ack() : message.nak()))
  }

  async #commit(batches: Batch[]): Promise<boolean> {
    const { db, log } = this.deps
    for (let attempt = 0; ; attempt++) {
      try {
        const stored = await storeBatches(db, batches)
        if (attempt > 0) log.info('storing events again')
        this.onStored(stored)
        await this.#noteNewSessions(stored.sessions)
        return true
      } catch (error) {
        if (attempt === 0) log.warn({ reason: reasonOf(error) }, 'cannot store events; they wait in the stream')
        if (this.stopping.aborted) return false
        await pause(Math.min(25 * 2 ** attempt, LONGEST_RETRY_MS), this.stopping)
      }
    }
  }

  /** The notes only serve viewers while Postgres is down, so a failure here does not hold up the batch. */
  async #noteNewSessions(sessions: StoredSession[]): Promise<void> {
    const begun = sessions.filter(({ events, firstEventId }) => events[0]?.id === firstEventId)
    await Promise.allSettled(begun.map(({ key, firstEventId }) => noteFirstStored(this.deps.stream, key, firstEventId)))
  }

  /** With the connection closed there is nobody to tell, and the message is delivered again by itself. */
  #tell(send: () => void): void {
    if (!this.deps.nats.isClosed()) send()
  }
}
