import { Hono } from 'hono'
import type { Dependencies, TracewireFunction } from '../../shared/server/function.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { mountExport } from './export/index.js'
import { mountSessions } from './sessions.js'
import { mountExplain } from './trace/routes.js'

/** Sessions, traces, search and export. */
export function createQuery(deps: Dependencies): TracewireFunction {
  const routes = new Hono<AppEnv>()
  mountSessions(routes, deps)
  mountExplain(routes, deps)
  mountExport(routes, deps)
  return { routes }
}
