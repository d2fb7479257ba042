import { type Context, Hono } from 'hono'
import { openSocket } from '../../shared/protocol/routes/live.js'
import type { Dependencies, TracewireFunction } from '../../shared/server/function.js'
import { authorize } from '../../shared/server/http/authorize.js'
import type { AppEnv, Principal } from '../../shared/server/http/env.js'
import { requireRoom } from '../../shared/server/http/hold-connection.js'
import { mount } from '../../shared/server/http/mount.js'
import { mountProjectStream } from './project-stream.js'
import { mountSessionStream } from './session-stream.js'
import { serveSocket } from './socket-viewer.js'

/** WebSocket and SSE. */
export function createGateway(deps: Dependencies): TracewireFunction {
  const routes = new Hono<AppEnv>()
  mountSessionStream(routes, deps)
  mountProjectStream(routes, deps.nats)

  const open = (c: Context<AppEnv>, principal: Principal): Promise<Response> => {
    requireRoom(c)
    return c.get('guard').upgrade(c, (socket) => serveSocket(deps, c, principal, socket))
  }
  mount(routes, openSocket, ({ c, principal }) => open(c, principal))
  // Any other request for the root is the console's.
  routes.get('/', async (c, next) => {
    if (c.req.header('upgrade')?.toLowerCase() !== 'websocket') return next()
    return open(c, authorize(await c.get('guard').authenticate(c), openSocket))
  })
  return { routes }
}
