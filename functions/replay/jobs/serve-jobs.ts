import type { Hono } from 'hono'
import { workFeed } from '../../../shared/protocol/routes/work.js'
import type { Dependencies } from '../../../shared/server/function.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { mount } from '../../../shared/server/http/mount.js'
import { JobStore } from '../../../shared/server/jobs/job-store.js'
import { type Background, runPeriodically, together } from '../../../shared/server/periodic-tasks.js'
import { RpcServer } from '../../../shared/server/rpc/rpc-server.js'
import { feedResponse } from './feed.js'
import { serveLeases } from './leases.js'
import { sweep } from './sweep.js'

/** Serves workers of every kind of job, over HTTP and NATS, and watches for those that die. */
export function serveJobs(app: Hono<AppEnv>, deps: Dependencies): Background {
  const store = new JobStore(deps.nats, deps.settings)
  const calls = new RpcServer(deps, app)
  serveLeases(calls, deps, store)
  mount(app, workFeed, ({ c, project, query }) => feedResponse(c, deps.nats, project, query))
  const tasks = { sweep_workers: (listenedMs: number) => sweep(deps, store, Date.now() - listenedMs) }
  return together(calls, runPeriodically(deps, { probe: () => store.payloads() }, tasks))
}
