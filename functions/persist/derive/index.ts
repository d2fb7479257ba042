import PQueue from 'p-queue'
import type { SessionKey } from '../../../shared/model/events/session-key.js'
import { reasonOf } from '../../../shared/runtime/errors.js'
import { pause, Signal, within } from '../../../shared/runtime/waiting.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { projectsWithRules } from '../../../shared/server/rules/queue-checks.js'
import type { StoredSession } from '../insert-events.js'
import { BurstBuffer } from './burst-buffer.js'
import { DeriveQueue } from './derive-queue.js'
import { selectLogKeys } from './read-logs.js'
import { TextIndexer } from './text-indexer.js'

const MIN_PAUSE_MS = 20
const MAX_PAUSE_MS = 500
/** With this many sessions waiting, pausing would only let their folds fall out of the cache. */
const BACKLOG = 2000
const IDLE_INTERVAL_MS = 1000
/** A log that has been dirty for this long was probably left by an instance that died. */
const ABANDONED_AFTER_MS = 3000
const SWEEP_PAGE = 5000
const STOP_TIMEOUT_MS = 3000

/** Keeps the derived tables up to date with the stored events, off the path of the insert. */
export interface Deriver {
  /** Takes note of what an insert committed. Returns at once, and never throws. */
  stored(sessions: StoredSession[]): void
  start(): void
  /** Derives everything that is behind now, whichever instance stored it. */
  drain(): Promise<void>
  /** Finishes what this instance stored, if it can do so quickly. Anything left stays `dirty` for the next. */
  stop(): Promise<void>
}

export function createDeriver(
  deps: Pick<Dependencies, 'db' | 'log' | 'prices' | 'live' | 'nats' | 'settings'>,
): Deriver {
  const queue = new DeriveQueue(deps)
  const indexer = new TextIndexer(deps)
  const held = new BurstBuffer((session) => queue.stored(session))
  const hasRules = async (projects: string[]): Promise<boolean> => (await projectsWithRules(deps.db, projects)).size > 0
  const flushes = new PQueue({ concurrency: 1 })
  const flush = (hurry: boolean): Promise<void> => flushes.add(() => held.release().then(() => queue.flush(hurry)))
  const stopping = new AbortController()
  const { signal } = stopping
  const wakeUp = new Signal()
  let loops: Promise<unknown> = Promise.resolve()

  /** Repeats a step, which says how long to pause after it. */
  async function repeat(what: string, step: () => Promise<number>): Promise<void> {
    let failing = false
    while (!signal.aborted) {
      try {
        await pause(await step(), signal)
        failing = false
      } catch (error) {
        if (!failing && !signal.aborted) deps.log.warn({ reason: reasonOf(error) }, `cannot ${what}; will try again`)
        failing = true
        await pause(IDLE_INTERVAL_MS, signal)
      }
    }
  }

  /** At once when idle. Under load the pause grows with the work, and more events share each write. */
  async function derive(): Promise<number> {
    if (queue.size + held.size === 0) await wakeUp.wait()
    if (queue.size <= BACKLOG) await held.burstOver(signal, hasRules)
    const began = performance.now()
    await flush(false)
    return queue.size > BACKLOG ? MIN_PAUSE_MS : Math.min(MIN_PAUSE_MS + 3 * (performance.now() - began), MAX_PAUSE_MS)
  }

  let sweptThrough: SessionKey | undefined
  async function sweep(): Promise<number> {
    if (queue.size > BACKLOG) return IDLE_INTERVAL_MS
    const keys = await selectLogKeys(deps.db, {
      after: sweptThrough,
      dirtyForMs: ABANDONED_AFTER_MS,
      limit: SWEEP_PAGE,
    })
    for (const key of keys) if (!queue.has(key)) queue.add(key)
    sweptThrough = keys.at(SWEEP_PAGE - 1)
    if (keys.length > 0) wakeUp.notify()
    return IDLE_INTERVAL_MS
  }

  /** Without a pause while there is any, or steady load would leave ever more text for searches to scan. */
  const indexText = async (): Promise<number> => ((await indexer.step()) ? 0 : IDLE_INTERVAL_MS)

  async function flushAll(): Promise<void> {
    // A few rounds settle sessions that another instance was writing. One that is still being fed never ends.
    for (let round = 0; round === 0 || (round < 5 && queue.size > 0); round++) {
      await pause(round * MIN_PAUSE_MS)
      await flush(true)
    }
  }

  return {
    stored(sessions): void {
      for (const session of sessions) held.add(session)
      wakeUp.notify()
    },
    start(): void {
      loops = Promise.all([
        repeat('derive tables', derive),
        repeat('look for sessions left behind', sweep),
        repeat('index search text', indexText),
      ])
    },
    async drain(): Promise<void> {
      let after: SessionKey | undefined
      do {
        const keys = await selectLogKeys(deps.db, { after, dirtyForMs: 0, limit: SWEEP_PAGE })
        for (const key of keys) if (!queue.has(key)) queue.add(key)
        await flushAll()
        after = keys.at(SWEEP_PAGE - 1)
      } while (after)
    },
    async stop(): Promise<void> {
      stopping.abort()
      wakeUp.notify()
      await within(STOP_TIMEOUT_MS, loops.then(flushAll)).catch((error: unknown) => {
        deps.log.warn({ reason: reasonOf(error) }, 'stopped with derived tables behind; the next start catches up')
      })
    },
  }
}
