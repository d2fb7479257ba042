import { LRUCache } from 'lru-cache'
import { justBefore } from '../events/event-id.js'
import { keyText, type SessionKey } from '../events/session-key.js'
import { coalesce } from '../runtime/waiting.js'
import type { SessionFold } from '../trace/session-fold.js'
import type { History } from './history.js'

const CACHED_SESSIONS = 500
const CACHED_EVENTS = 500_000

interface Entry {
  fold?: SessionFold
  events: number
  refresh(): Promise<SessionFold | undefined>
}

/** The folds of recently read sessions. Asking again costs only the events that came since. */
export class SessionFolds {
  readonly #entries = new LRUCache<string, Entry>({
    max: CACHED_SESSIONS,
    maxSize: CACHED_EVENTS,
    sizeCalculation: ({ events }) => Math.min(events + 1, CACHED_EVENTS),
  })

  constructor(
    private readonly history: History,
    private readonly createFold: (sessionId: string) => SessionFold,
  ) {}

  /** The fold of every event accepted before the call, or undefined if there is none. It is shared: only read it. */
  get(key: SessionKey): Promise<SessionFold | undefined> {
    return (this.#entries.get(keyText(key)) ?? this.#add(key)).refresh()
  }

  #add(key: SessionKey): Entry {
    const entry: Entry = { events: 0, refresh: coalesce(() => this.#refresh(key, entry)) }
    this.#entries.set(keyText(key), entry)
    return entry
  }

  async #refresh(key: SessionKey, entry: Entry): Promise<SessionFold | undefined> {
    if (!(await this.#extend(key, entry))) {
      entry.fold = undefined
      entry.events = 0
      await this.#extend(key, entry)
    }
    // Set anew, so that the cache takes its new size.
    this.#entries.delete(keyText(key))
    if (entry.fold) this.#entries.set(keyText(key), entry)
    return entry.fold
  }

  /** Reads on from the fold's last event. False if that event is gone, because the session was deleted. */
  async #extend(key: SessionKey, entry: Entry): Promise<boolean> {
    let expected = entry.fold?.lastEventId
    for await (const page of this.history.read(key, { after: expected && justBefore(expected) })) {
      if (expected && page.shift()?.id !== expected) return false
      expected = undefined
      entry.fold ??= this.createFold(key.sessionId)
      for (const event of page) entry.fold.apply(event)
      entry.events += page.length
    }
    return !expected
  }
}
