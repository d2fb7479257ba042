import { Hono } from 'hono'
import type { Dependencies, TracewireFunction } from '../../shared/server/function.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { together } from '../../shared/server/periodic-tasks.js'
import { serveLimits } from './limits/index.js'
import { serveWebhooks } from './webhooks/index.js'

/** Limits, alerts and webhooks. */
export function createRules(deps: Dependencies): TracewireFunction {
  const routes = new Hono<AppEnv>()
  return { routes, ...together(serveLimits(routes, deps), serveWebhooks(routes, deps)) }
}
