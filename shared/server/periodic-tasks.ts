import { LATE, pause, within } from '../runtime/waiting.js'
import type { Dependencies, TracewireFunction } from './function.js'
import { failureReporter } from './task-failures.js'

/**
 * One pass of background work. Every instance runs it, so it must be safe to race. `listenedMs` is how long this
 * instance has been able to hear agents without a break: silence before that may have been Tracewire's own.
 */
export type PeriodicTask = (listenedMs: number) => Promise<void>

/** Tasks in order, each under the name that its failures have in the log and the metrics. */
export type PeriodicTasks = Readonly<Record<string, PeriodicTask>>

export type Background = Required<Omit<TracewireFunction, 'routes'>>

interface Schedule {
  /** Default: often enough to notice a silent agent, which is about once a second. */
  intervalMs?: number
  /** Reaches what a heartbeat must reach to be recorded. When it fails or hangs, `listenedMs` starts again. */
  probe?(): Promise<unknown>
}

/** A pass can be cut short at any point, so shutdown need not wait for one that hangs. */
const STOP_WAIT_MS = 2000

/** Runs the tasks one after another, again and again. One that fails is reported and holds up no other. */
export function runPeriodically(deps: Dependencies, schedule: Schedule, tasks: PeriodicTasks): Background {
  const { workerTimeoutMs } = deps.settings
  const { intervalMs = Math.min(1000, workerTimeoutMs / 6), probe } = schedule
  const stopping = new AbortController()
  const stopped = (): boolean => stopping.signal.aborted || deps.draining.aborted
  let running = Promise.resolve()

  async function loop(): Promise<void> {
    const passes = Object.entries(tasks).map(([name, run]) => ({ run, report: failureReporter(deps, name) }))
    let since = performance.now()
    while (!stopped()) {
      const due = performance.now() + intervalMs
      await pause(intervalMs, stopping.signal)
      // This instance was paused or busy, and heartbeats may be waiting in its sockets.
      const stalled = performance.now() - due > workerTimeoutMs / 2
      const deaf = probe && !stopped() && (await within(workerTimeoutMs / 3, probe()).catch(() => LATE)) === LATE
      if (stalled || deaf) since = performance.now()
      for (const { run, report } of passes) if (!stopped()) await run(performance.now() - since).catch(report)
    }
  }

  return {
    start(): void {
      running = loop()
    },
    async stop(): Promise<void> {
      stopping.abort()
      await within(STOP_WAIT_MS, running)
    },
    async runOnce(): Promise<void> {
      for (const run of Object.values(tasks)) await run(Number.POSITIVE_INFINITY)
    },
  }
}

/** Several pieces of background work as one. */
export function together(...parts: Omit<TracewireFunction, 'routes'>[]): Background {
  return {
    start: async () => void (await Promise.all(parts.map((part) => part.start?.()))),
    stop: async () => void (await Promise.all(parts.map((part) => part.stop?.()))),
    async runOnce(): Promise<void> {
      for (const part of parts) await part.runOnce?.()
    },
  }
}

/** The probe of a task that judges by heartbeats which come over NATS and are kept in Postgres. */
export function probeBackends({ nats, db }: Dependencies): Promise<unknown> {
  return Promise.all([nats.rtt(), db.$client`select 1`])
}

/** Does something with each item, so that one that fails does not hold up the rest. Throws the first failure. */
export async function forEachAlone<Item>(items: readonly Item[], act: (item: Item) => Promise<unknown>): Promise<void> {
  const failures: unknown[] = []
  for (const item of items) await act(item).catch((error: unknown) => failures.push(error))
  if (failures.length > 0) throw failures[0]
}
