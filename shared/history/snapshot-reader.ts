import { LRUCache } from 'lru-cache'
import { TracewireError } from '../runtime/errors.js'
import { readSnapshot, UnreadableSnapshot } from '../snapshot/read-snapshot.js'
import type { Snapshot } from '../snapshot/snapshot.js'
import type { TakenSnapshot } from '../trace/snapshot-map.js'
import type { History } from './history.js'

const CACHED_CHARACTERS = 96 * 1024 * 1024

/** Reads the snapshots that one request needs. They share their unchanged parts, so contexts are fetched once. */
export class SnapshotReader {
  readonly #contexts = new LRUCache<string, { context: unknown }>({
    maxSize: CACHED_CHARACTERS,
    sizeCalculation: (found) => JSON.stringify(found).length,
  })

  constructor(
    private readonly history: History,
    private readonly project: string,
    /** All those of the sessions that will be read. */
    private readonly snapshots: readonly TakenSnapshot[],
  ) {}

  /** Throws a 409 if the snapshot's content is gone or damaged. */
  async read(taken: Pick<TakenSnapshot, 'contextRef' | 'sessionId'>): Promise<Snapshot> {
    const context = await this.#context(taken)
    if (context === undefined) {
      const message = `The content of snapshot ${taken.contextRef} is not on this server. Run the agent again.`
      throw new TracewireError('conflict', 'snapshot_missing', message)
    }
    try {
      return await readSnapshot(context, this.#others(taken.sessionId, taken.contextRef))
    } catch (error) {
      throw error instanceof UnreadableSnapshot ? new TracewireError('conflict', error.code, error.message) : error
    }
  }

  /** Like `read`, for views that can do without. */
  async readIfThere(taken: TakenSnapshot | undefined): Promise<Snapshot | undefined> {
    try {
      return taken && (await this.read(taken))
    } catch (error) {
      if (error instanceof TracewireError && error.kind === 'conflict') return undefined
      throw error
    }
  }

  /** Earlier ones first, nearest first. Later ones follow, in case a retry delivered them out of order. */
  async *#others(sessionId: string, contextRef: string): AsyncGenerator<unknown> {
    const all = this.snapshots.filter((snapshot) => snapshot.sessionId === sessionId)
    const at = all.findIndex((snapshot) => snapshot.contextRef === contextRef)
    for (const other of [...all.slice(0, Math.max(at, 0)).reverse(), ...all.slice(at + 1)]) yield this.#context(other)
  }

  /** A reference is just text in an event, so one that leads into another session is not followed. */
  async #context({ contextRef, sessionId }: Pick<TakenSnapshot, 'contextRef' | 'sessionId'>): Promise<unknown> {
    const cacheKey = `${contextRef} ${sessionId}`
    const cached = this.#contexts.get(cacheKey)
    if (cached) return cached.context
    const found = await this.history.context(this.project, contextRef)
    if (found?.sessionId !== sessionId) return undefined
    this.#contexts.set(cacheKey, found)
    return found.context
  }
}
