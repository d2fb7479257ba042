import { Hono } from 'hono'
import type { Dependencies, TracewireFunction } from '../../shared/server/function.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { mountChain } from './chain/routes.js'
import { mountExport } from './export/index.js'
import { mountList } from './list/routes.js'
import { mountScoreMatches } from './list/score-matches.js'
import { mountSessions } from './sessions.js'
import { mountStats } from './stats/routes.js'
import { mountSteps } from './steps/routes.js'
import { mountTrace } from './trace/routes.js'

/** Sessions, traces, search and export. */
export function createQuery(deps: Dependencies): TracewireFunction {
  const routes = new Hono<AppEnv>()
  for (const add of [
    mountSessions,
    mountTrace,
    mountSteps,
    mountChain,
    mountList,
    mountScoreMatches,
    mountStats,
    mountExport,
  ])
    add(routes, deps)
  return { routes }
}
