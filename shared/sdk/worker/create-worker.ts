import { setTimeout as sleep } from 'node:timers/promises'
import { DEFAULT_PROJECT } from '../../model/events/session-key.js'
import type { Notice, Topic } from '../../protocol/jobs/job.js'
import { RESTART_MS, RpcClient } from '../rpc/rpc-client.js'
import { Refused } from '../rpc/rpc-transport.js'
import { JobAttempt } from './job-attempt.js'
import type { JobHandler, Worker, WorkerOptions } from './job-handler.js'

export const JOBS_AT_ONCE = 64
const DEFAULT_GRACE_MS = 5000
/** A dispatcher waits two seconds for a worker, so a reconnect must come sooner than that. */
const RECONNECT_MS = 500
const REFUSED_RETRY_MS = 30_000

interface Subscription {
  handler: JobHandler
  closing: AbortController
  /** Settles when the server can first find it, or has refused it. */
  opened: Promise<void>
}

/** Awaits a promise that only idle sockets can settle; without a timer, Node would exit first. */
async function stayAliveFor(promise: Promise<unknown>): Promise<void> {
  const timer = setInterval(() => {}, 3_600_000)
  await promise.finally(() => clearInterval(timer))
}

class QueueWorker implements Worker {
  readonly #subscriptions = new Map<string, Subscription>()
  readonly #running = new Map<string, { run: JobAttempt; done: Promise<void> }>()
  readonly #stopped: Promise<void>
  #markStopped = (): void => {}
  #stopping?: Promise<void>
  readonly #rpc: RpcClient

  constructor(private readonly options: WorkerOptions) {
    this.#rpc = new RpcClient({ project: DEFAULT_PROJECT, ...options }, RESTART_MS)
    this.#stopped = new Promise((resolve) => {
      this.#markStopped = resolve
    })
  }

  handle(kind: string, handler: JobHandler, { app = this.options.app }: { app?: string } = {}): () => void {
    if (this.#stopping) return () => {}
    const key = JSON.stringify([kind, app])
    const subscription = this.#subscriptions.get(key) ?? this.#subscribe({ kind, app }, handler)
    subscription.handler = handler
    this.#subscriptions.set(key, subscription)
    return () => {
      if (this.#subscriptions.get(key) !== subscription || subscription.handler !== handler) return
      this.#subscriptions.delete(key)
      subscription.closing.abort()
    }
  }

  ready(): Promise<void> {
    this.options.beforeReady?.()
    const opened = Promise.all([...this.#subscriptions.values()].map((subscription) => subscription.opened))
    return stayAliveFor(Promise.race([Promise.all([opened, this.options.alsoAwait?.()]), this.#stopped]))
  }

  async serve(): Promise<void> {
    await this.ready()
    await stayAliveFor(this.#stopped)
  }

  stop(graceMs = DEFAULT_GRACE_MS): Promise<void> {
    this.#stopping ??= stayAliveFor(this.#drain(graceMs)).finally(this.#markStopped)
    return this.#stopping
  }

  async #drain(graceMs: number): Promise<void> {
    for (const { closing } of this.#subscriptions.values()) closing.abort()
    this.#subscriptions.clear()
    const jobs = [...this.#running.values()]
    const timer = setTimeout(() => {
      for (const { run } of jobs) run.abandon()
    }, graceMs)
    await Promise.all(jobs.map(({ done }) => done))
    clearTimeout(timer)
    await this.#rpc.close()
  }

  #subscribe(topic: Topic, handler: JobHandler): Subscription {
    const subscription: Subscription = { handler, closing: new AbortController(), opened: Promise.resolve() }
    subscription.opened = new Promise((resolve, reject) => void this.#listen(topic, subscription, resolve, reject))
    // A refusal has been reported already, and nobody need be waiting in `ready`.
    subscription.opened.catch(() => {})
    return subscription
  }

  async #listen(topic: Topic, subscription: Subscription, open: () => void, refuse: (e: Error) => void): Promise<void> {
    const { signal } = subscription.closing
    let reported = false
    const onOpen = (): void => {
      reported = false
      open()
    }
    while (!signal.aborted) {
      let pause = RECONNECT_MS
      try {
        await this.#rpc.listen(topic, { onOpen, onNotice: (notice) => this.#hear(notice, subscription) }, signal)
      } catch (error) {
        if (!reported && !signal.aborted) this.#report(error)
        reported = true
        if (error instanceof Refused) {
          refuse(error)
          pause = REFUSED_RETRY_MS
        }
      }
      await sleep(pause * (0.5 + Math.random()), undefined, { ref: false })
    }
    open()
  }

  /** An offer that comes while the worker is full is ignored: the server repeats it. */
  #hear(notice: Notice, { handler, closing }: Subscription): void {
    const known = this.#running.get(notice.id)
    if (notice.type === 'cancel') known?.run.cancel(notice.reason)
    if (notice.type !== 'offer' || known || closing.signal.aborted) return
    if (this.#running.size >= JOBS_AT_ONCE) return
    const run = new JobAttempt(this.#rpc, notice.id, (error) => this.#report(error))
    this.#running.set(notice.id, { run, done: run.run(handler).finally(() => this.#running.delete(notice.id)) })
  }

  #report(error: unknown): void {
    try {
      this.options.onError?.(error instanceof Error ? error : new Error(String(error)))
    } catch {
      // A faulty error hook must not stop the worker.
    }
  }
}

/**
 * The agent's end of the work queue.
 *
 * @example
 * const worker = createWorker({ app: 'support', url: 'http://127.0.0.1:8080' })
 * worker.handle('chat', async (job, { signal }) => answer(job.payload, signal))
 * await worker.serve()
 */
export function createWorker(options: WorkerOptions): Worker {
  return new QueueWorker(options)
}
