import { LRUCache } from 'lru-cache'
import { keyText, type SessionKey } from '../../../shared/model/events/session-key.js'
import { reasonOf } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { mayComeFromData } from '../../../shared/server/store/failures.js'
import { indexWaitingText, sessionsWaitingForIndex } from '../../../shared/server/store/search.js'

const SKIPPED = { max: 1000, ttl: 10 * 60_000 }

/** Enters search text in the index. A session whose text Postgres refuses is skipped, and is searched without it. */
export class TextIndexer {
  readonly #skipped = new LRUCache<string, SessionKey>(SKIPPED)
  /** The sessions of a batch that failed, to be tried one at a time. Undefined until they have been looked up. */
  #suspects: SessionKey[] | undefined = []

  constructor(private readonly deps: Pick<Dependencies, 'db' | 'log'>) {}

  /** Indexes one small batch, and returns whether there may be more. Throws only for an outage. */
  async step(): Promise<boolean> {
    const { db, log } = this.deps
    const except = [...this.#skipped.values()]
    this.#suspects ??= await sessionsWaitingForIndex(db, except)
    const only = this.#suspects.pop()
    try {
      return (await indexWaitingText(db, { only, except })) || only !== undefined
    } catch (error) {
      if (!mayComeFromData(error)) throw error
      if (only) {
        log.error({ ...only, reason: reasonOf(error) }, 'cannot index the search text of a session')
        this.#skipped.set(keyText(only), only)
      } else this.#suspects = undefined
      return true
    }
  }
}
