import type { Msg, Subscription } from 'nats'
import type { MonitorEvent } from '../../model/events/event.js'
import { endOfMessage } from '../../model/events/event-id.js'
import { HEARTBEAT } from '../../model/events/event-type.js'
import type { SessionKey } from '../../model/events/session-key.js'
import { MessagePools, type UnexpandedEvent } from '../../model/events/shared-messages.js'
import type { SessionFold } from '../../model/trace/session-fold.js'
import { DELETED, liveSubject } from '../../protocol/subjects.js'
import { pause, Signal } from '../../runtime/waiting.js'
import type { EventStream } from '../../stream/event-stream.js'
import { fromHeaders, previousSequence } from '../../stream/stream-message.js'
import type { History } from '../history/history.js'
import { Delivery } from './delivery.js'
import { type Follower, UNKNOWN } from './follower.js'
import { UpdatePacer } from './session-update.js'

export interface ChannelSources {
  stream: EventStream
  history: History
  createFold(sessionId: string): SessionFold
  /** Counts a time that the live feed had a gap. */
  onGap(): void
}

const INBOX_BYTES = 8 * 1024 * 1024
/** A delivery ends once its shared prompts come to this many characters. */
const DELIVERY_LENGTH = 1024 * 1024
const RETRY_MS = 500

/**
 * One watched session on one instance: a single subscription, whatever the number of viewers.
 * Republished messages come at most once, so each is checked against the one before, and history fills any gap.
 */
export class Channel {
  readonly followers = new Set<Follower>()
  /** Every message of the session up to this id bound has been handled. */
  through = ''
  #fold: SessionFold
  #seen = new Set<string>()
  #pools = new MessagePools()
  /** False until the session's past has been folded. Followers read history by themselves meanwhile. */
  #loaded = false
  #needsHistory = true
  #deleted = false
  #inbox: Msg[] = []
  #inboxBytes = 0
  readonly #wakeUp = new Signal()
  readonly #closing = new AbortController()
  readonly #subscription: Subscription
  readonly #pacer = new UpdatePacer((update) => {
    for (const follower of this.followers) follower.update(update)
  })

  constructor(
    private readonly sources: ChannelSources,
    private readonly key: SessionKey,
  ) {
    this.#fold = sources.createFold(key.sessionId)
    this.#subscription = sources.stream.nats.subscribe(liveSubject(key, '*'), {
      callback: (error, message) => (error ? this.recheck() : this.#hear(message)),
    })
    void this.#run()
  }

  add(follower: Follower): void {
    this.followers.add(follower)
    if (!this.#loaded) return
    follower.miss(this.#fold.lastEventId)
    if (this.#pacer.latest) follower.update(this.#pacer.latest)
  }

  /** Looks in history for anything that was not heard. */
  recheck(): void {
    this.#needsHistory = true
    this.#wakeUp.notify()
  }

  close(): void {
    this.#closing.abort()
    this.#subscription.unsubscribe()
    this.#pacer.reset()
    this.#wakeUp.notify()
  }

  #hear(message: Msg): void {
    if (epochToken(message) === DELETED) {
      this.#deleted = true
    } else if (this.#inboxBytes > INBOX_BYTES) {
      this.#needsHistory = true
    } else {
      this.#inbox.push(message)
      this.#inboxBytes += message.data.length
    }
    if (!this.#loaded) for (const follower of this.followers) follower.miss(UNKNOWN)
    this.#wakeUp.notify()
  }

  async #run(): Promise<void> {
    const { signal } = this.#closing
    while (!signal.aborted) {
      try {
        if (this.#deleted) this.#forget()
        if (this.#needsHistory) await this.#readHistory()
        else if (this.#inbox.length > 0) await this.#takeLive()
        else await this.#wakeUp.wait()
      } catch {
        this.#needsHistory = true
        await pause(RETRY_MS, signal)
      }
    }
  }

  #forget(): void {
    this.#fold = this.sources.createFold(this.key.sessionId)
    this.#seen = new Set()
    this.#pools = new MessagePools()
    this.#pacer.reset()
    this.through = ''
    this.#deleted = this.#loaded = false
    this.#needsHistory = true
  }

  async #readHistory(): Promise<void> {
    this.#needsHistory = false
    const pages = this.sources.history.readUnexpanded(this.key, { after: this.through, raw: true })
    let page = await pages.next()
    for (; !page.done; page = await pages.next()) {
      if (this.#closing.signal.aborted) return
      this.through = page.value.at(-1)?.id ?? this.through
      this.#accept(page.value, this.#loaded ? JSON.stringify(page.value).length : 0)
    }
    if (page.value > this.through) this.through = page.value
    if (this.#loaded) return
    this.#loaded = true
    for (const follower of this.followers) follower.miss(this.#fold.lastEventId)
    if (this.#fold.lastEventId) this.#pacer.changed(this.#fold)
  }

  async #takeLive(): Promise<void> {
    const heard = this.#inbox.shift() as Msg
    this.#inboxBytes -= heard.data.length
    const message = fromHeaders(Number(epochToken(heard)), heard)
    const end = endOfMessage(message.epoch, message.sequence)
    if (end <= this.through) return
    const previous = previousSequence(heard)
    // "No previous message" can also mean that the previous one was trimmed, so history has to confirm it.
    if (previous === 0 || !(endOfMessage(message.epoch, previous) <= this.through)) {
      if (previous !== 0) this.sources.onGap()
      this.#needsHistory = true
      return
    }
    const { events } = await this.sources.stream.decode(message, this.key)
    this.through = end
    this.#accept(
      events.map(({ event }) => event),
      events.reduce((sum, { size }) => sum + size, 0),
    )
  }

  #accept(events: UnexpandedEvent[], size: number): void {
    const isNew = ({ sourceId }: MonitorEvent): boolean =>
      !this.#seen.has(sourceId) && Boolean(this.#seen.add(sourceId))
    let fresh: MonitorEvent[] = []
    let added = 0
    for (const unexpanded of events) {
      if (unexpanded.type !== HEARTBEAT && !isNew(unexpanded)) continue
      const { event, length } = this.#pools.expand(unexpanded)
      fresh.push(event)
      added += length
      if (added < DELIVERY_LENGTH) continue
      this.#deliver(fresh, size + added)
      fresh = []
      added = 0
    }
    this.#deliver(fresh, size + added)
  }

  #deliver(fresh: MonitorEvent[], size: number): void {
    if (fresh.length === 0) return
    // Viewers first: they do not wait for the fold.
    const delivery = new Delivery(fresh, size)
    if (this.#loaded) for (const follower of this.followers) follower.push(delivery)
    for (const event of fresh) if (event.type !== HEARTBEAT) this.#fold.apply(event)
    if (this.#loaded && this.#fold.lastEventId) this.#pacer.changed(this.#fold)
  }
}

function epochToken(message: Msg): string | undefined {
  return message.subject.split('.', 3)[2]
}
