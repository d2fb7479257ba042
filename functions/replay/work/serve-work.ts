import type { Hono } from 'hono'
import type { Subscription } from 'nats'
import { claimWork, finishWork, heartbeatWork, readWork, workFeed } from '../../../shared/api/work.js'
import type { AppEnv } from '../../../shared/http/env.js'
import { mount } from '../../../shared/http/mount.js'
import type { Dependencies, TracewireFunction } from '../../../shared/runtime/function.js'
import { failureReporter } from '../../../shared/runtime/task-failures.js'
import { LATE, pause, within } from '../../../shared/runtime/waiting.js'
import { JobStore } from '../../../shared/work/job-store.js'
import { feedResponse } from './feed.js'
import { createLeases } from './leases.js'
import { serveNatsCalls } from './nats-calls.js'
import { sweep } from './sweep.js'

const SWEEP_MS = 1000

/** Serves workers of every kind of job, over HTTP and NATS, and watches for those that die. */
export function serveWork(app: Hono<AppEnv>, deps: Dependencies): Omit<TracewireFunction, 'routes'> {
  const store = new JobStore(deps.nats, deps.settings)
  const leases = createLeases(deps, store)
  mount(app, workFeed, ({ c, project, query }) => feedResponse(c, deps.nats, project, query))
  mount(app, claimWork, ({ project, body }) => leases.claim(project, body))
  mount(app, readWork, ({ project, body }) => leases.read(project, body))
  mount(app, heartbeatWork, ({ project, body }) => leases.heartbeat(project, body))
  mount(app, finishWork, ({ project, body }) => leases.finish(project, body))

  const report = failureReporter(deps, 'sweep_workers')
  const sweepOnce = async (since: number): Promise<void> => {
    const [error] = await sweep(deps, store, since)
    if (error) report(error)
  }
  const stopping = new AbortController()
  const watch = async (): Promise<void> => {
    let since = Date.now()
    const interval = Math.min(SWEEP_MS, deps.settings.workerTimeoutMs / 4)
    while (!stopping.signal.aborted) {
      try {
        if ((await within(SWEEP_MS, deps.nats.rtt())) === LATE) since = Date.now()
        else await sweepOnce(since)
      } catch (error) {
        report(error)
        // No heartbeat is recorded while NATS is away, so silence counts from its return.
        since = Date.now()
      }
      const due = Date.now() + interval
      await pause(interval, stopping.signal)
      // This instance was paused or busy, and heartbeats may be waiting in its sockets.
      if (Date.now() - due > deps.settings.workerTimeoutMs / 2) since = Date.now()
    }
  }

  let calls: Subscription | undefined
  let watching = Promise.resolve()
  return {
    start() {
      calls = serveNatsCalls(deps, leases)
      watching = watch()
    },
    async stop() {
      calls?.unsubscribe()
      stopping.abort()
      await within(SWEEP_MS, watching)
    },
    runOnce: () => sweepOnce(0),
  }
}
