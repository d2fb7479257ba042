import { setImmediate as nextTurn } from 'node:timers/promises'
import { pause } from '../../../shared/runtime/waiting.js'
import type { StoredSession } from '../insert-events.js'

/** This many events within the window are a burst. */
const BURST = { events: 150, windowMs: 100 }
/** Deriving waits for a burst to end, but no longer than this, nor with more than this in memory. */
const MAX_HELD = { ms: 2000, bytes: 16 * 1024 * 1024 }
/** Rules act on derived rows, so with rules it waits no longer than this, unless the burst is a flood. */
const WITH_RULES = { ms: 200, floodEventsASecond: 5000 }
/** Folded at a stretch, before requests and viewers get a turn. */
const EVENTS_A_TURN = 200

/**
 * Holds stored batches back from the folds during a burst. Getting events into Postgres then has the processor,
 * and a session's rows are written once for the burst and not once for each of its batches.
 */
export class BurstBuffer {
  #held: StoredSession[] = []
  #bytes = 0
  #recentEvents = 0

  constructor(private readonly fold: (session: StoredSession) => void) {}

  get size(): number {
    return this.#held.length
  }

  add(session: StoredSession): void {
    this.#held.push(session)
    this.#bytes += session.size
    this.#recentEvents += session.events.length
    // Whoever releases may be waiting for Postgres.
    if (this.#bytes > 2 * MAX_HELD.bytes) this.#foldSome(Number.POSITIVE_INFINITY)
  }

  /** Resolves at once unless a burst is going on. */
  async burstOver(signal: AbortSignal, hasRules: (projects: string[]) => Promise<boolean>): Promise<void> {
    const began = performance.now()
    const deadline = began + MAX_HELD.ms
    let events = 0
    while (this.#recentEvents >= BURST.events && this.#bytes < MAX_HELD.bytes && performance.now() < deadline) {
      this.#recentEvents = 0
      await pause(BURST.windowMs, signal)
      events += this.#recentEvents
      const waited = performance.now() - began
      const moderate = waited >= WITH_RULES.ms && events / waited < WITH_RULES.floodEventsASecond / 1000
      if (moderate && (await hasRules(this.#held.map(({ key }) => key.project)))) break
    }
    this.#recentEvents = 0
  }

  /** Folds what is held now. */
  async release(): Promise<void> {
    for (let left = this.size; left > 0 && this.size > 0; await nextTurn()) left -= this.#foldSome(EVENTS_A_TURN)
  }

  /** Returns how many batches it took. */
  #foldSome(events: number): number {
    let count = 0
    for (let taken = 0; count < this.size && taken < events; count++) taken += this.#held[count]?.events.length ?? 0
    for (const session of this.#held.splice(0, count)) {
      this.#bytes -= session.size
      this.fold(session)
    }
    return count
  }
}
