import type { Hono } from 'hono'
import type { AppEnv } from '../http/env.js'
import type { Dependencies, TracewireFunction } from '../runtime/function.js'
import { failureReporter } from '../runtime/task-failures.js'
import { LATE, pause, within } from '../runtime/waiting.js'
import type { CallServer } from './call-server.js'

/**
 * One chore. `listenedMs` is how long this instance has been able to hear agents without a break:
 * silence before that may have been Tracewire's own.
 */
export type Chore = (listenedMs: number) => Promise<void>

/** A function's chores in order, each under the name that its failures have in the log and the metrics. */
export type Chores = Readonly<Record<string, Chore>>

/** Does a function's chores about once a second. Every instance does, so each chore must be safe to race. */
class Sweeper {
  readonly #stopping = new AbortController()
  #loop?: Promise<void>

  constructor(
    private readonly deps: Pick<Dependencies, 'nats' | 'db' | 'settings' | 'log' | 'metrics' | 'draining'>,
    private readonly chores: Chores,
  ) {}

  start(): void {
    this.#loop ??= this.#run()
  }

  async stop(): Promise<void> {
    this.#stopping.abort()
    if (this.#loop) await within(this.deps.settings.drainTimeoutMs, this.#loop)
  }

  async runOnce(): Promise<void> {
    for (const chore of Object.values(this.chores)) await chore(Number.POSITIVE_INFINITY)
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping
    const interval = Math.min(1000, this.deps.settings.workerTimeoutMs / 6)
    const chores = Object.entries(this.chores).map(([task, chore]) => ({
      chore,
      report: failureReporter(this.deps, task),
    }))
    let since = performance.now()
    for (await pause(interval, signal); !signal.aborted; await pause(interval, signal)) {
      if (!(await this.#hears())) since = performance.now()
      for (const { chore, report } of chores) {
        if (signal.aborted) return
        await chore(performance.now() - since).catch(report)
      }
    }
  }

  async #hears(): Promise<boolean> {
    const { nats, db, settings } = this.deps
    const answers = Promise.all([nats.rtt(), db.$client`select 1`])
    return (await within(settings.workerTimeoutMs / 3, answers).catch(() => LATE)) !== LATE
  }
}

/** A function made of routes, agent calls and chores. */
export function sweptFunction(
  deps: Dependencies,
  routes: Hono<AppEnv>,
  calls: CallServer,
  chores: Chores,
): TracewireFunction {
  const sweeper = new Sweeper(deps, chores)
  return {
    routes,
    async start(): Promise<void> {
      await calls.start()
      sweeper.start()
    },
    async stop(): Promise<void> {
      await Promise.all([calls.stop(), sweeper.stop()])
    },
    runOnce: () => sweeper.runOnce(),
  }
}

/** Does something with each item, so that one that fails does not hold up the rest. Throws the first failure. */
export async function forEachAlone<Item>(items: readonly Item[], act: (item: Item) => Promise<unknown>): Promise<void> {
  const failures: unknown[] = []
  for (const item of items) await act(item).catch((error: unknown) => failures.push(error))
  if (failures.length > 0) throw failures[0]
}
