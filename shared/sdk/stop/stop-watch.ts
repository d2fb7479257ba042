import { AsyncLocalStorage } from 'node:async_hooks'
import { setTimeout as sleep } from 'node:timers/promises'
import { LRUCache } from 'lru-cache'
import { MAX_WATCHED_RUNS, type StopRequest } from '../../protocol/routes/stops.js'
import { backoffMs } from '../../runtime/retry.js'
import type { RpcClient } from '../rpc/rpc-client.js'
import { Refused } from '../rpc/rpc-transport.js'

export interface WatchedRun {
  readonly taskId: string
  readonly channel: { readonly recording: boolean }
  readonly brakes: { hear(request: StopRequest): void }
}

/** Before the first call, so that a run which is over at once costs none, and the least time between two. */
const LULL_MS = 25
const BACKOFF = { firstMs: 100, maxMs: 1000 }
/** After a refusal, such as from a server that is too old to know the call. */
const REFUSED_MS = 30_000
const IDLE_MS = 1000

/** A tracer's one watch for requests to stop or pause its runs. It is silent, and never holds the process. */
export class StopWatch {
  /** Weak, so that a task which is never ended can still be collected. With the time when each began. */
  readonly #runs = new Map<WeakRef<WatchedRun>, number>()
  readonly #known = new LRUCache<string, Pick<StopRequest, 'id' | 'sessionId'>>({ max: 1000 })
  /** Outside the async context of whichever run comes first. */
  readonly #outside = AsyncLocalStorage.snapshot()
  #running?: AbortController

  constructor(
    private readonly rpc: RpcClient,
    private readonly closed: AbortSignal,
  ) {
    closed.addEventListener('abort', () => this.#running?.abort())
  }

  /** Watches for a run until the returned function is called. */
  add(run: WatchedRun): () => void {
    const ref = new WeakRef(run)
    this.#runs.set(ref, performance.now())
    if (!this.#running && !this.closed.aborted) void this.#outside(() => this.#loop())
    return () => void this.#runs.delete(ref)
  }

  async #loop(): Promise<void> {
    const running = new AbortController()
    this.#running = running
    const { signal } = running
    // A connection that is still being made would hold a finished process.
    const idle = setInterval(() => this.#runs.size === 0 && running.abort(), IDLE_MS).unref()
    let failures = 0
    let waitMs = LULL_MS
    for (;;) {
      await sleep(waitMs, undefined, { signal, ref: false }).catch(() => {})
      if (signal.aborted) break
      try {
        const next = performance.now() + LULL_MS
        await this.#poll(signal)
        failures = 0
        waitMs = Math.max(0, next - performance.now())
      } catch (error) {
        waitMs = error instanceof Refused ? REFUSED_MS : backoffMs(failures++, BACKOFF)
      }
    }
    clearInterval(idle)
    this.#running = undefined
    if (this.#runs.size > 0 && !this.closed.aborted) void this.#loop()
  }

  async #poll(signal: AbortSignal): Promise<void> {
    const sessions = this.#live()
      .map(({ run, ageMs }) => ({ id: run.taskId, ageMs }))
      .slice(-MAX_WATCHED_RUNS)
    if (sessions.length === 0) return
    const ids = new Set(sessions.map(({ id }) => id))
    const known = [...this.#known.values()].filter(({ sessionId }) => ids.has(sessionId))
    const { requests } = await this.rpc.callInBackground('stop-watch', { sessions, known }, signal)
    const runs = requests.length > 0 ? this.#live() : []
    for (const request of requests) {
      const { id, sessionId } = request
      this.#known.set(JSON.stringify([sessionId, id]), { id, sessionId })
      for (const { run } of runs) if (run.taskId === sessionId) run.brakes.hear(request)
    }
  }

  /** The runs that Tracewire knows of. */
  #live(): { run: WatchedRun; ageMs: number }[] {
    const runs = []
    const now = performance.now()
    for (const [ref, began] of this.#runs) {
      const run = ref.deref()
      if (!run) this.#runs.delete(ref)
      else if (run.channel.recording) runs.push({ run, ageMs: now - began })
    }
    return runs
  }
}
