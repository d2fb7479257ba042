import type { SessionKey } from '../../model/events/session-key.js'
import { pause, Signal } from '../../runtime/waiting.js'
import type { History } from '../history/history.js'
import { Delivery } from './delivery.js'
import type { SessionUpdate } from './session-update.js'

/** What a follower gets: events, or the session as it stands after all that it was given. */
export type LiveItem = Delivery | SessionUpdate

export interface FollowOptions {
  /** Start after this event id. */
  after?: string
  signal: AbortSignal
  /**
   * A short cut for a caller that has had everything so far: it is handed the next live events at once, and returns
   * whether it took them. That spares several promises for each viewer and event.
   */
  offer?(delivery: Delivery): boolean
}

/** Past this, a slow follower's queue is dropped and it reads history at its own pace. */
const QUEUE_BYTES = 1024 * 1024
const RETRY_MS = 500
/** Sorts after every event id: history has to be read, whatever the cursor. */
export const UNKNOWN = '~'

/** One viewer's place in a session. The channel feeds it while it keeps up; history fills in the rest. */
export class Follower {
  #queue: Delivery[] = []
  #queuedBytes = 0
  /** The highest id that the channel has passed without queueing it here. */
  #missed = ''
  #update: SessionUpdate | undefined
  readonly #wakeUp = new Signal()
  readonly #offer: FollowOptions['offer']
  #cursor: string
  readonly #signal: AbortSignal

  constructor(
    private readonly history: History,
    private readonly key: SessionKey,
    { after = '', signal, offer }: FollowOptions,
  ) {
    this.#cursor = after
    this.#signal = signal
    this.#offer = offer
    signal.addEventListener('abort', () => this.#wakeUp.notify(), { once: true })
  }

  push(delivery: Delivery): void {
    if (this.#wakeUp.awaited && delivery.firstId > this.#cursor && this.#offer?.(delivery)) {
      this.#cursor = delivery.lastId
      return
    }
    if (this.#queue.length > 0 && this.#queuedBytes + delivery.size > QUEUE_BYTES) {
      this.#queue = []
      this.#queuedBytes = 0
      this.miss(delivery.lastId)
      return
    }
    this.#queue.push(delivery)
    this.#queuedBytes += delivery.size
    this.#wakeUp.notify()
  }

  /** Tells it that events up to this id exist and will not be pushed. */
  miss(id: string): void {
    if (id > this.#missed) this.#missed = id
    this.#wakeUp.notify()
  }

  /** Only the newest update is kept. */
  update(update: SessionUpdate): void {
    this.#update = update
    this.#wakeUp.notify()
  }

  /** Gives what history has after the cursor. An outage only delays it. */
  async *catchUp(): AsyncGenerator<Delivery> {
    while (!this.#signal.aborted) {
      try {
        for await (const page of this.history.read(this.key, { after: this.#cursor })) {
          if (this.#signal.aborted) return
          const delivery = new Delivery(page)
          this.#cursor = delivery.lastId
          yield delivery
        }
        return
      } catch {
        await pause(RETRY_MS, this.#signal)
      }
    }
  }

  /** Gives every event after the cursor once and in order, until the signal aborts. */
  async *items(): AsyncGenerator<LiveItem> {
    while (!this.#signal.aborted) {
      if (this.#missed > this.#cursor) {
        this.#missed = ''
        yield* this.catchUp()
        continue
      }
      const queued = this.#queue.shift()
      const update = this.#update
      if (queued) {
        this.#queuedBytes -= queued.size
        const cursor = this.#cursor
        if (queued.lastId <= cursor) continue
        this.#cursor = queued.lastId
        yield queued.only(({ id }) => id > cursor)
      } else if (update) {
        this.#update = undefined
        yield update
      } else {
        await this.#wakeUp.wait()
      }
    }
  }
}
