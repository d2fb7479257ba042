import { Hono } from 'hono'
import type { Dependencies, TracewireFunction } from '../../shared/server/function.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { mountDiff } from './diff/routes.js'
import { serveJobs } from './jobs/serve-jobs.js'
import { mountReplays } from './replays/routes.js'
import { mountSnapshots } from './snapshots/routes.js'

/** The time machine's server side, and the end of the work queue that workers talk to. */
export function createReplay(deps: Dependencies): TracewireFunction {
  const routes = new Hono<AppEnv>()
  mountSnapshots(routes, deps)
  mountReplays(routes, deps)
  mountDiff(routes, deps)
  return { routes, ...serveJobs(routes, deps) }
}
