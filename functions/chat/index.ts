import { Hono } from 'hono'
import type { Dependencies, TracewireFunction } from '../../shared/server/function.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { probeBackends, runPeriodically, together } from '../../shared/server/periodic-tasks.js'
import { RpcServer } from '../../shared/server/rpc/rpc-server.js'
import { chatTasks } from './periodic-tasks.js'
import { serveUsers } from './serve-users.js'
import { serveWorkers } from './serve-workers.js'
import { Turns } from './turns.js'

/** Chat: keeps each conversation's queue and history, and routes its turns to the agent's own process. */
export function createChat(deps: Dependencies): TracewireFunction {
  const routes = new Hono<AppEnv>()
  const turns = new Turns(deps)
  const calls = new RpcServer(deps, routes)
  serveUsers(routes, deps, turns)
  serveWorkers(calls, deps, turns)
  const tasks = runPeriodically(deps, { probe: () => probeBackends(deps) }, chatTasks(deps, turns))
  return { routes, ...together(calls, tasks) }
}
