import { Hono } from 'hono'
import type { Dependencies, TracewireFunction } from '../../shared/server/function.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { runPeriodically, together } from '../../shared/server/periodic-tasks.js'
import { RpcServer } from '../../shared/server/rpc/rpc-server.js'
import { serveExperiments } from './experiments/index.js'
import { scorerTasks } from './scorers/periodic-tasks.js'
import { serveScorers } from './scorers/routes.js'
import { serveScores } from './scores/routes.js'

/** Scores, scorers, datasets and experiments. */
export function createEvaluate(deps: Dependencies): TracewireFunction {
  const routes = new Hono<AppEnv>()
  const rpc = new RpcServer(deps, routes)
  serveScores(routes, rpc, deps)
  serveScorers(routes, rpc, deps)
  return { routes, ...together(rpc, serveExperiments(routes, deps), runPeriodically(deps, {}, scorerTasks(deps))) }
}
