import { LRUCache } from 'lru-cache'
import { endOfMessage } from '../../shared/model/events/event-id.js'
import { keyText, type SessionKey } from '../../shared/model/events/session-key.js'
import type { Dependencies } from '../../shared/server/function.js'
import { forEachAlone } from '../../shared/server/periodic-tasks.js'
import { findQuietSessions, settleDeltas, shrinkLooseDeltas } from '../../shared/server/store/loose-deltas.js'
import { DELTA, PACK_SIZE, packDeltas } from '../../shared/server/store/packed-deltas.js'
import type { StoredSession } from './insert-events.js'

const MAX_SESSIONS = 50_000
/** Bounds the share of Postgres that packing takes from ingest. */
const PASS_MS = 500
const SHRINK_EVERY_MS = 10_000

interface Loose {
  key: SessionKey
  count: number
  lastId: string
}

/** Packs the deltas that this instance has stored, and those of any session that has gone quiet. */
export class DeltaPacker {
  readonly #loose = new LRUCache<string, Loose>({ max: MAX_SESSIONS })
  #shrunkAt = Number.NEGATIVE_INFINITY

  constructor(private readonly deps: Pick<Dependencies, 'db' | 'stream'>) {}

  stored(sessions: readonly StoredSession[]): void {
    for (const { key, events } of sessions) {
      const deltas = events.filter(({ type }) => type === DELTA)
      const lastId = deltas.at(-1)?.id
      if (lastId === undefined) continue
      const count = (this.#loose.get(keyText(key))?.count ?? 0) + deltas.length
      this.#loose.set(keyText(key), { key, count, lastId })
    }
  }

  async pack(): Promise<void> {
    const { db } = this.deps
    const due = [...this.#loose.values()].filter(({ count }) => count >= PACK_SIZE).reverse()
    if (due.length === 0) return
    const through = await this.#allStoredThrough()
    const until = performance.now() + PASS_MS
    await forEachAlone(due, async (loose) => {
      if (performance.now() > until) return
      const more = await packDeltas(db, loose.key, through)
      const name = keyText(loose.key)
      if (more || loose.lastId > through || this.#loose.get(name) !== loose) return
      this.#loose.set(name, { ...loose, count: loose.count % PACK_SIZE })
    })
  }

  /** Empties `loose_deltas` of quiet sessions, and gives its space back once nothing is left. */
  async tidy(): Promise<void> {
    const { db } = this.deps
    const quiet = await findQuietSessions(db)
    if (quiet.length === 0) {
      const due = performance.now() - this.#shrunkAt > SHRINK_EVERY_MS
      if (due && (await shrinkLooseDeltas(db))) this.#shrunkAt = performance.now()
      return
    }
    const through = await this.#allStoredThrough()
    const until = performance.now() + PASS_MS
    await forEachAlone(quiet, async ({ count, ...key }) => {
      if (performance.now() > until) return
      if (count < PACK_SIZE || !(await packDeltas(db, key, through))) await settleDeltas(db, key, through)
    })
  }

  async #allStoredThrough(): Promise<string> {
    const { stream } = this.deps
    const { epoch } = await stream.state()
    return endOfMessage(epoch, (await stream.progress(epoch)).ackFloor)
  }
}
