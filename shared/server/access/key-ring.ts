import { within } from '../../runtime/waiting.js'
import type { Database } from '../store/connect.js'
import { type KeyRecord, listKeys } from './keys.js'

/** A new or revoked key takes effect on every instance within this time. */
export const KEYS_MAX_AGE_MS = 500
const TIMEOUT_MS = 500

/** The keys, cached. While Postgres is away the last known ones stand, so that ingest and live views go on. */
export class KeyRing {
  #keys: ReadonlyMap<string, KeyRecord> = new Map()
  #projects = 1
  #freshAt = Number.NEGATIVE_INFINITY
  #loading = false
  #refreshing: Promise<unknown> | undefined

  constructor(private readonly db: Database) {}

  /** Reads the keys, and throws if it cannot. */
  async load(): Promise<ReadonlyMap<string, KeyRecord>> {
    this.#keys = new Map((await listKeys(this.db)).map((record) => [record.id, record]))
    const inForce = [...this.#keys.values()].filter(({ revokedAt }) => !revokedAt)
    this.#projects = Math.max(1, new Set(inForce.map(({ project }) => project)).size)
    return this.#keys
  }

  /** How many projects can call the server, as last read. */
  get projects(): number {
    return this.#projects
  }

  /** All keys by id, revoked ones too. */
  async current(): Promise<ReadonlyMap<string, KeyRecord>> {
    const age = performance.now() - this.#freshAt
    // Under steady traffic the keys are read ahead of time, and no request waits for them.
    if (age > KEYS_MAX_AGE_MS / 2 && !this.#loading) this.#refresh()
    if (age > KEYS_MAX_AGE_MS) await this.#refreshing
    return this.#keys
  }

  #refresh(): void {
    const began = performance.now()
    this.#loading = true
    const done = (): void => {
      this.#freshAt = began
      this.#loading = false
    }
    this.#refreshing = within(TIMEOUT_MS, this.load().then(done, done))
  }
}
