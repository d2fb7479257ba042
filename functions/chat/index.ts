import { Hono } from 'hono'
import { CallServer } from '../../shared/calls/call-server.js'
import { sweptFunction } from '../../shared/calls/sweeper.js'
import type { AppEnv } from '../../shared/http/env.js'
import type { Dependencies, TracewireFunction } from '../../shared/runtime/function.js'
import { chatChores } from './chores.js'
import { serveUsers } from './serve-users.js'
import { serveWorkers } from './serve-workers.js'
import { Turns } from './turns.js'

/** Chat: keeps each conversation's queue and history, and routes its turns to the agent's own process. */
export function createChat(deps: Dependencies): TracewireFunction {
  const routes = new Hono<AppEnv>()
  const turns = new Turns(deps)
  const calls = new CallServer(deps, routes)
  serveUsers(routes, deps, turns)
  serveWorkers(calls, deps, turns)
  return sweptFunction(deps, routes, calls, chatChores(deps, turns))
}
