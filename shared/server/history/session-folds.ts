import { LRUCache } from 'lru-cache'
import type { MonitorEvent } from '../../model/events/event.js'
import { justBefore } from '../../model/events/event-id.js'
import { keyText, type SessionKey } from '../../model/events/session-key.js'
import { MessagePools } from '../../model/events/shared-messages.js'
import { FoldSize } from '../../model/trace/fold-size.js'
import type { SessionFold } from '../../model/trace/session-fold.js'
import { coalesce } from '../../runtime/waiting.js'
import type { History } from './history.js'

const CACHED_SESSIONS = 500
const CACHED_BYTES = 192 * 1024 * 1024

interface EventFold {
  readonly lastEventId: string
  apply(event: MonitorEvent): void
}

interface Entry<Fold> {
  fold?: Fold
  size?: FoldSize
  pools?: MessagePools
  refresh(): Promise<Fold | undefined>
}

/** The folds of recently read sessions. Asking again costs only the events that came since. */
export class SessionFolds<Fold extends EventFold = SessionFold> {
  readonly #entries: LRUCache<string, Entry<Fold>>

  constructor(
    private readonly history: History,
    private readonly createFold: (sessionId: string) => Fold,
    maxBytes = CACHED_BYTES,
  ) {
    this.#entries = new LRUCache({
      max: CACHED_SESSIONS,
      maxSize: maxBytes,
      // A session larger than the cache is kept alone: it is the one that would cost most to fold again.
      sizeCalculation: ({ size, pools }) => Math.min((size?.bytes ?? 0) + (pools?.length ?? 0) * 2 + 1, maxBytes),
    })
  }

  /** The fold of every event accepted before the call, or undefined if there is none. It is shared: only read it. */
  get(key: SessionKey): Promise<Fold | undefined> {
    return (this.#entries.get(keyText(key)) ?? this.#add(key)).refresh()
  }

  /** As `get`, with the messages that the fold's events share. */
  async getWithPools(key: SessionKey): Promise<{ fold: Fold; pools: MessagePools } | undefined> {
    const entry = this.#entries.get(keyText(key)) ?? this.#add(key)
    const fold = await entry.refresh()
    return fold && entry.pools && { fold, pools: entry.pools }
  }

  #add(key: SessionKey): Entry<Fold> {
    const entry: Entry<Fold> = { refresh: coalesce(() => this.#refresh(key, entry)) }
    this.#entries.set(keyText(key), entry)
    return entry
  }

  async #refresh(key: SessionKey, entry: Entry<Fold>): Promise<Fold | undefined> {
    try {
      if (!(await this.#extend(key, entry))) {
        entry.fold = undefined
        entry.size = undefined
        entry.pools = undefined
        await this.#extend(key, entry)
      }
      return entry.fold
    } finally {
      // Set anew, so that the cache takes its new size, also after a read that broke off.
      this.#entries.delete(keyText(key))
      if (entry.fold) this.#entries.set(keyText(key), entry)
    }
  }

  /** Reads on from the fold's last event. False if that event is gone, because the session was deleted. */
  async #extend(key: SessionKey, entry: Entry<Fold>): Promise<boolean> {
    let expected = entry.fold?.lastEventId
    for await (const page of this.history.readUnexpanded(key, { after: expected && justBefore(expected) })) {
      if (expected && page.shift()?.id !== expected) return false
      expected = undefined
      entry.fold ??= this.createFold(key.sessionId)
      entry.size ??= new FoldSize(entry.fold)
      entry.pools ??= new MessagePools()
      for (const event of page) {
        entry.size.add(event)
        entry.fold.apply(entry.pools.expand(event).event)
      }
    }
    return !expected
  }
}
