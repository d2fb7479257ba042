import { LRUCache } from 'lru-cache'
import { keyText, type SessionKey } from '../../../shared/model/events/session-key.js'
import type { Prices } from '../../../shared/model/trace/cost.js'
import { SessionFold } from '../../../shared/model/trace/session-fold.js'
import { Derivation } from './derivation.js'

const MAX_BYTES = 192 * 1024 * 1024
const MAX_SESSIONS = 20_000
/** Many sessions never report an end. A silent one is let go, the later the more it would cost to fold again. */
const KEEP = { ms: 20_000, msAnEvent: 10 }

/** The derivations of recently stored sessions. One that is pushed out is read from the store when next needed. */
export class Derivations {
  private readonly cache = new LRUCache<string, Derivation>({
    max: MAX_SESSIONS,
    maxSize: MAX_BYTES,
    ttl: KEEP.ms,
    ttlAutopurge: true,
    // The largest session is the one that it would cost most to fold again.
    sizeCalculation: (derivation) => Math.min(derivation.size, MAX_BYTES / 2),
  })

  constructor(
    private readonly prices: Prices,
    private readonly staleAfterMs?: number,
  ) {}

  /** The session's derivation, or an empty one. */
  get(key: SessionKey): Derivation {
    return this.cache.get(keyText(key)) ?? this.create(key)
  }

  /** An empty derivation, in place of any that the session had. */
  create(key: SessionKey): Derivation {
    const derivation = new Derivation(
      key,
      new SessionFold(key.sessionId, this.prices, { staleAfterMs: this.staleAfterMs }),
    )
    this.cache.set(keyText(key), derivation)
    return derivation
  }

  /** Keeps a derivation, at the size that it has now. */
  keep(derivation: Derivation): void {
    this.drop(derivation.key)
    const ttl = Math.min(KEEP.ms + derivation.fold.eventCount * KEEP.msAnEvent, 3_600_000)
    this.cache.set(keyText(derivation.key), derivation, { ttl })
  }

  drop(key: SessionKey): void {
    this.cache.delete(keyText(key))
  }
}
