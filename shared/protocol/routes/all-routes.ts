import { accessRoutes } from './access.js'
import { chatRoutes } from './chat.js'
import { chatTurnRoutes } from './chat-turns.js'
import { confirmationRoutes } from './confirmations.js'
import { consoleRoutes } from './console.js'
import { datasetRoutes } from './datasets.js'
import { eventRoutes } from './events.js'
import { experimentRoutes } from './experiments.js'
import { exportRoutes } from './export.js'
import { findRoutes } from './find.js'
import { healthRoutes } from './health.js'
import { liveRoutes } from './live.js'
import { mcp } from './mcp.js'
import { otlpRoutes } from './otlp.js'
import { replayRoutes } from './replay.js'
import { retentionRoutes } from './retention.js'
import type { Route } from './route.js'
import { ruleRoutes } from './rules.js'
import { scorerRoutes } from './scorers.js'
import { scoreRoutes } from './scores.js'
import { stepRoutes } from './steps.js'
import { stopRoutes } from './stops.js'
import { traceRoutes } from './traces.js'
import { webhookRoutes } from './webhooks.js'
import { workRoutes } from './work.js'

/** Every route of the API, whichever function serves it. */
export const ALL_ROUTES: readonly Route[] = [
  ...healthRoutes,
  ...accessRoutes,
  ...eventRoutes,
  ...liveRoutes,
  ...findRoutes,
  ...traceRoutes,
  ...stepRoutes,
  ...scoreRoutes,
  ...replayRoutes,
  ...datasetRoutes,
  ...experimentRoutes,
  ...retentionRoutes,
  ...exportRoutes,
  ...otlpRoutes,
  ...scorerRoutes,
  ...consoleRoutes,
  mcp,
  ...workRoutes,
  ...confirmationRoutes,
  ...stopRoutes,
  ...chatRoutes,
  ...chatTurnRoutes,
  ...ruleRoutes,
  ...webhookRoutes,
]
