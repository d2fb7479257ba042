import { LRUCache } from 'lru-cache'
import { readSnapshot, UnreadableSnapshot } from '../../model/snapshot/read-snapshot.js'
import type { Snapshot } from '../../model/snapshot/snapshot.js'
import type { TakenSnapshot } from '../../model/snapshot/snapshot-map.js'
import type { Part } from '../../model/snapshot/stored-context.js'
import { TracewireError } from '../../runtime/errors.js'
import type { History } from './history.js'
import { SessionContexts } from './session-contexts.js'

const CACHED_CHARACTERS = 96 * 1024 * 1024

/** What has been read of one session's snapshots. */
interface Progress {
  contexts: SessionContexts
  parts: Map<string, Part>
  /** The contexts whose parts are in `parts`. */
  opened: Set<string>
  characters: number
}

/** Reads the snapshots that one request needs. They share their unchanged parts, so each part is fetched once. */
export class SnapshotReader {
  readonly #sessions = new LRUCache<string, Progress>({
    maxSize: CACHED_CHARACTERS,
    sizeCalculation: ({ characters }) => characters + 1,
  })

  constructor(
    private readonly history: History,
    private readonly project: string,
    /** All those of the sessions that will be read. */
    private readonly snapshots: readonly TakenSnapshot[],
  ) {}

  /** Throws a 409 if the snapshot's content is gone or damaged. */
  async read({ contextRef, sessionId }: Pick<TakenSnapshot, 'contextRef' | 'sessionId'>): Promise<Snapshot> {
    const progress = this.#sessions.get(sessionId) ?? this.#begin(sessionId)
    const context = await open(progress, contextRef)
    if (context === undefined) {
      const message = `The content of snapshot ${contextRef} is not on this server. Run the agent again.`
      throw new TracewireError('conflict', 'snapshot_missing', message)
    }
    try {
      return await readSnapshot(context, this.#others(progress, sessionId, contextRef), progress.parts)
    } catch (error) {
      throw error instanceof UnreadableSnapshot ? new TracewireError('conflict', error.code, error.message) : error
    } finally {
      // A copy, so that the cache takes its new size.
      this.#sessions.set(sessionId, { ...progress })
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

  #begin(sessionId: string): Progress {
    const contexts = new SessionContexts(this.history, { project: this.project, sessionId })
    return { contexts, parts: new Map(), opened: new Set(), characters: 0 }
  }

  /** Earlier ones first, nearest first. Later ones follow, in case a retry delivered them out of order. */
  async *#others(progress: Progress, sessionId: string, contextRef: string): AsyncGenerator<unknown> {
    const all = this.snapshots.flatMap((snapshot) => (snapshot.sessionId === sessionId ? snapshot.contextRef : []))
    const at = all.indexOf(contextRef)
    for (const other of [...all.slice(0, Math.max(at, 0)).reverse(), ...all.slice(at + 1)]) {
      if (!progress.opened.has(other)) yield open(progress, other)
    }
  }
}

async function open(progress: Progress, contextRef: string): Promise<unknown> {
  const context = await progress.contexts.get(contextRef)
  if (!progress.opened.has(contextRef)) progress.characters += JSON.stringify(context)?.length ?? 0
  progress.opened.add(contextRef)
  return context
}
