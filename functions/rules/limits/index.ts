import type { Hono } from 'hono'
import type { Dependencies, TracewireFunction } from '../../../shared/server/function.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { mountRules } from './routes.js'

/** The routes of rules. */
export function serveLimits(app: Hono<AppEnv>, deps: Dependencies): TracewireFunction {
  mountRules(app, deps)
  return {}
}
