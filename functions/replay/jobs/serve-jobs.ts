import type { Hono } from 'hono'
import { workFeed } from '../../../shared/api/work.js'
import { RpcServer } from '../../../shared/calls/call-server.js'
import { type Background, runPeriodically, together } from '../../../shared/calls/periodic-tasks.js'
import type { AppEnv } from '../../../shared/http/env.js'
import { mount } from '../../../shared/http/mount.js'
import type { Dependencies } from '../../../shared/runtime/function.js'
import { JobStore } from '../../../shared/work/job-store.js'
import { feedResponse } from './feed.js'
import { serveLeases } from './leases.js'
import { sweep } from './sweep.js'

/** Serves workers of every kind of job, over HTTP and NATS, and watches for those that die. */
export function serveWork(app: Hono<AppEnv>, deps: Dependencies): Background {
  const store = new JobStore(deps.nats, deps.settings)
  const calls = new RpcServer(deps, app)
  serveLeases(calls, deps, store)
  mount(app, workFeed, ({ c, project, query }) => feedResponse(c, deps.nats, project, query))
  const tasks = { sweep_workers: (listenedMs: number) => sweep(deps, store, Date.now() - listenedMs) }
  return together(calls, runPeriodically(deps, { probe: () => store.payloads() }, tasks))
}
