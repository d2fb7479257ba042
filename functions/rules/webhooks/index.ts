import type { Hono } from 'hono'
import type { Dependencies } from '../../../shared/server/function.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { type Background, runPeriodically, together } from '../../../shared/server/periodic-tasks.js'
import { AddressPolicy } from './addresses.js'
import { trimDeliveries } from './deliveries.js'
import { dispatchWebhooks } from './dispatcher.js'
import { mountWebhookRoutes } from './routes.js'
import { createSend } from './send.js'

/** Mounts the routes of webhooks, and gives the background work that sends them. */
export function serveWebhooks(app: Hono<AppEnv>, deps: Dependencies): Background {
  const { db, settings } = deps
  const policy = new AddressPolicy(settings.webhookAllow)
  const send = createSend(policy, settings)
  mountWebhookRoutes(app, db, policy, send)
  return together(
    dispatchWebhooks(deps, send),
    runPeriodically(deps, { intervalMs: settings.retentionIntervalMs }, { trim_deliveries: () => trimDeliveries(db) }),
  )
}
