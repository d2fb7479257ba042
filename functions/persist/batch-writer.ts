import type { Msg } from 'nats'
import { reasonOf } from '../../shared/runtime/errors.js'
import { backoffMs } from '../../shared/runtime/retry.js'
import { pause, Signal } from '../../shared/runtime/waiting.js'
import type { Dependencies } from '../../shared/server/function.js'
import type { Batch } from '../../shared/stream/decode-batch.js'
import { FirstStoredNotes } from './first-stored-notes.js'
import { answer } from './pull.js'
import { type Stored, storeBatches } from './store-batches.js'

interface Taken {
  message: Msg
  batch: Batch
}

/** What one statement takes at most, give or take a message. */
const FULL = { events: 4000, bytes: 2 * 1024 * 1024 }
const BACKOFF = { firstMs: 25, maxMs: 1000 }

/**
 * A large batch is first tried as if it had no repeats, which halves Postgres's work. A wrong guess wastes that try
 * and leaves a line in Postgres's log, and repeats come in runs, so after one it stops guessing for a while.
 */
const GUESS = { fromEvents: 100, notForMs: 10_000 }

/** Writes batches and acknowledges them after the commit. What arrives during a write goes into the next. */
export class BatchWriter {
  #waiting: Taken[] = []
  #load = { events: 0, bytes: 0 }
  #writing: Promise<void> | undefined
  #repeatedAt = Number.NEGATIVE_INFINITY
  readonly #room = new Signal()
  readonly #notes: FirstStoredNotes

  constructor(
    private readonly deps: Dependencies,
    private readonly onStored: (stored: Stored) => void,
    /** Once it aborts, a write that fails is handed back to the stream and not retried. */
    private readonly stopping: AbortSignal,
  ) {
    this.#notes = new FirstStoredNotes(deps, stopping)
  }

  /** Resolves when there is room for more. */
  async add(message: Msg, batch: Batch): Promise<void> {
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
    // Messages that were pulled together go into one statement.
    await new Promise(setImmediate)
    while (this.#waiting.length > 0) {
      const taken = this.#waiting
      this.#waiting = []
      this.#load = { events: 0, bytes: 0 }
      this.#room.notify()
      await this.#write(taken)
    }
    this.#writing = undefined
  }

  async #write(taken: Taken[]): Promise<void> {
    const { nats, settings } = this.deps
    const messagesOf = (list: Taken[]): Msg[] => list.map(({ message }) => message)
    const stillWorking = (): void => answer(nats, messagesOf([...taken, ...this.#waiting]), 'working')
    const keepAlive = setInterval(stillWorking, settings.redeliverAfterMs / 3)
    const committed = await this.#commit(taken.map(({ batch }) => batch))
    clearInterval(keepAlive)
    answer(nats, messagesOf(taken), committed ? 'stored' : 'returned')
  }

  async #commit(batches: Batch[]): Promise<boolean> {
    const { db, log } = this.deps
    const large = batches.reduce((sum, { events }) => sum + events.length, 0) >= GUESS.fromEvents
    let failures = 0
    const waitToRetry = async (error: unknown): Promise<void> => {
      if (failures === 0) log.warn({ reason: reasonOf(error) }, 'cannot store events; they wait in the stream')
      await pause(backoffMs(failures++, BACKOFF), this.stopping)
      if (this.stopping.aborted) throw error
    }
    for (;;) {
      try {
        const likelyNew = large && failures === 0 && performance.now() - this.#repeatedAt > GUESS.notForMs
        const stored = await storeBatches(db, batches, likelyNew, waitToRetry)
        if (stored.repeats > 0) this.#repeatedAt = performance.now()
        if (failures > 0) log.info('storing events again')
        this.onStored(stored)
        await this.#notes.add(stored.beginnings)
        return true
      } catch (error) {
        if (this.stopping.aborted) return false
        await waitToRetry(error).catch(() => {})
      }
    }
  }
}
