import type { Hono } from 'hono'
import type { NatsConnection } from 'nats'
import type { Logger } from 'pino'
import type { Registry } from 'prom-client'
import type { Settings } from '../runtime/settings.js'
import type { EventStream } from '../stream/event-stream.js'
import type { History } from './history/history.js'
import type { SessionFolds } from './history/session-folds.js'
import type { AppEnv } from './http/env.js'
import type { Live } from './live/live.js'
import type { Prices } from './load-prices.js'
import type { Database } from './store/connect.js'

/** All that a function may use. */
export interface Dependencies {
  settings: Settings
  log: Logger
  db: Database
  nats: NatsConnection
  stream: EventStream
  history: History
  folds: SessionFolds
  live: Live
  prices: Prices
  metrics: Registry
  /** Aborts when the instance begins to shut down: end long polls and streams. */
  draining: AbortSignal
}

/** One stateless function: routes, background work, or both. */
export interface TracewireFunction {
  routes?: Hono<AppEnv>
  /** Begins background work. */
  start?(): void | Promise<void>
  /** Finishes the work in hand and stops. NATS and Postgres are still connected. */
  stop?(): Promise<void>
  /** Does the background work that is waiting and returns, for platforms that scale to zero. */
  runOnce?(): Promise<void>
}
