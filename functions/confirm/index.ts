import { Hono } from 'hono'
import { expireOverdue } from '../../shared/server/confirmations/change-confirmations.js'
import { ConfirmationBook } from '../../shared/server/confirmations/confirmation-book.js'
import { selectUnannounced } from '../../shared/server/confirmations/select-confirmations.js'
import type { Dependencies, TracewireFunction } from '../../shared/server/function.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { forEachAlone, probeBackends, runPeriodically, together } from '../../shared/server/periodic-tasks.js'
import { RpcServer } from '../../shared/server/rpc/rpc-server.js'
import { announceStops } from '../../shared/server/stops/request-stop.js'
import { resumeSessions } from './resume-sessions.js'
import { serveAgents } from './serve-agents.js'
import { servePeople } from './serve-people.js'
import { serveStopWatch } from './serve-stop-watch.js'
import { serveStops } from './serve-stops.js'
import { settleSilentClaims } from './silent-claims.js'
import { denyForStoppedRuns } from './stopped-runs.js'

const ANNOUNCED_AT_ONCE = 100

/** Confirmations and stops: asking, deciding, claiming, and what follows when a process dies in between. */
export function createConfirm(deps: Dependencies): TracewireFunction {
  const routes = new Hono<AppEnv>()
  const book = new ConfirmationBook(deps)
  const calls = new RpcServer(deps, routes)
  serveAgents(calls, deps, book)
  servePeople(routes, deps, book)
  serveStops(routes, deps)
  serveStopWatch(calls, deps)

  const schedule = { probe: () => probeBackends(deps) }
  const tasks = runPeriodically(deps, schedule, {
    expire_confirmations: async () => book.changed(await expireOverdue(deps.db)),
    announce_confirmations: async () =>
      forEachAlone(await selectUnannounced(deps.db, ANNOUNCED_AT_ONCE), (row) => book.announce(row)),
    announce_stops: () => announceStops(deps),
    deny_for_stopped_runs: () => denyForStoppedRuns(deps, book),
    settle_claims: (listenedMs) => settleSilentClaims(deps, book, listenedMs),
    resume_runs: (listenedMs) => resumeSessions(deps, book, listenedMs),
  })
  return { routes, ...together(calls, tasks) }
}
