import { type Context, Hono, type MiddlewareHandler } from 'hono'
import { cors } from 'hono/cors'
import { Counter } from 'prom-client'
import { FEATURES_HEADER } from '../../shared/model/events/features.js'
import { reasonOf, rootCause, TracewireError } from '../../shared/runtime/errors.js'
import { checkHost, checkOrigin, isAllowedOrigin } from '../../shared/server/access/check-site.js'
import type { KeyRing } from '../../shared/server/access/key-ring.js'
import type { Dependencies, TracewireFunction } from '../../shared/server/function.js'
import { routedPath } from '../../shared/server/http/base-path.js'
import type { AppEnv, Guard } from '../../shared/server/http/env.js'
import { toHttpFailure } from '../../shared/server/http/error-response.js'
import { createWebSockets, type WebSockets } from '../../shared/server/http/web-socket.js'
import { mountAccess } from './access-routes.js'
import { createGuard } from './create-guard.js'
import { mountHealth } from './health-routes.js'
import { functionsToRun } from './load-functions.js'

/** Gives each request its guard, and afterwards counts it and frees what it held. */
function track({ metrics, log }: Dependencies, guard: Guard): MiddlewareHandler<AppEnv> {
  const requests = new Counter({
    name: 'tracewire_http_requests_total',
    help: 'HTTP requests answered',
    labelNames: ['method', 'route', 'status'],
    registers: [metrics],
  })
  return async (c, next) => {
    c.set('guard', guard)
    try {
      await next()
    } finally {
      const held = c.get('bufferedBytes')
      if (held) guard.buffered.release(c.get('principal').project, held)
    }
    // The route's pattern and never the URL, which may hold a token.
    const answered = { method: c.req.method, route: c.req.routePath, status: c.res.status }
    requests.inc(answered)
    log.debug(answered, 'request')
  }
}

/** Keeps out requests for a foreign host and from foreign pages, and lets the allowed sites in. */
function guardSite(
  { settings: { allowedOrigins, publicUrl } }: Dependencies,
  keys: KeyRing,
): MiddlewareHandler<AppEnv> {
  const crossOrigin = cors({ origin: (origin) => origin, exposeHeaders: ['Retry-After', FEATURES_HEADER], maxAge: 600 })
  // A proxy may replace the Host header, and the console's own pages would then look foreign.
  const trusted = publicUrl ? [...allowedOrigins, publicUrl] : allowedOrigins
  return async (c, next) => {
    const host = c.req.header('host') ?? new URL(c.req.url).host
    const origin = c.req.header('origin')
    if ((await keys.current()).size === 0) checkHost(host)
    if (origin === undefined) return next()
    checkOrigin(origin, host, trusted)
    return isAllowedOrigin(origin, allowedOrigins) ? crossOrigin(c, next) : next()
  }
}

function answerError({ log }: Dependencies, error: unknown, c: Context<AppEnv>): Response {
  const { status, body, headers } = toHttpFailure(error)
  if (status === 500) {
    const cause = rootCause(error)
    const stack = cause instanceof Error ? cause.stack : undefined
    log.error({ route: c.req.routePath, reason: reasonOf(error), stack }, 'a request failed')
  }
  return c.json(body, status, headers)
}

/** The one Hono app of an instance: its guards, the routes that every instance has, and its functions' routes. */
export function createApp(
  deps: Dependencies,
  keys: KeyRing,
  functions: readonly TracewireFunction[],
): { app: Hono<AppEnv>; sockets: WebSockets } {
  const app = new Hono<AppEnv>({ getPath: (request) => routedPath(request, deps.settings.basePath) })
  const sockets = createWebSockets(app)
  app.use(
    track(deps, createGuard(deps, keys, { upgrade: sockets.upgrade, dispatch: app.fetch })),
    guardSite(deps, keys),
  )
  mountHealth(app, deps)
  mountAccess(app, keys)
  for (const { routes } of functions) if (routes) app.route('/', routes)
  app.onError((error, c) => answerError(deps, error, c))
  app.notFound((c) => {
    const message = `There is no such ${c.req.method} route on this instance, which runs ${functionsToRun(deps.settings).join(', ')}. See /openapi.json.`
    return answerError(deps, new TracewireError('not_found', 'route_not_found', message), c)
  })
  return { app, sockets }
}
