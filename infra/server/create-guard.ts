import { Counter, Gauge } from 'prom-client'
import { identify } from '../../shared/server/access/identify.js'
import type { KeyRing } from '../../shared/server/access/key-ring.js'
import { RateLimit } from '../../shared/server/access/rate-limit.js'
import type { Dependencies } from '../../shared/server/function.js'
import { Capacity } from '../../shared/server/http/capacity.js'
import type { Guard } from '../../shared/server/http/env.js'
import { sessionNotFound } from '../../shared/server/http/error-response.js'

/** However many projects there are, each has room for an ordinary batch. */
const RESERVED_BODY_BYTES = 256 * 1024

/** The access checks and limits of one instance. */
export function createGuard(
  { settings, log, draining, metrics, folds }: Dependencies,
  keys: KeyRing,
  transport: Pick<Guard, 'upgrade' | 'dispatch'>,
): Guard {
  const rate = new RateLimit(settings.rateLimit)
  const { maxConnections, maxSubscriptions, maxBufferedBytes, maxRequestBytes } = settings
  const projects = (): number => keys.projects
  const connections = new Capacity(maxConnections, projects)
  const subscriptions = new Capacity(Math.max(10 * maxConnections, 100 * maxSubscriptions), projects)
  const buffered = new Capacity(maxBufferedBytes, projects, {
    reserved: Math.min(RESERVED_BODY_BYTES, maxRequestBytes),
    alone: maxRequestBytes,
  })
  const registers = [metrics]
  new Gauge({
    name: 'tracewire_connections',
    help: 'Open SSE streams, WebSockets and long polls',
    registers,
    collect(): void {
      this.set(connections.used)
    },
  })
  return {
    ...{ settings, log, draining, connections, subscriptions, buffered, ...transport },
    droppedViewers: new Counter({
      name: 'tracewire_dropped_viewers_total',
      help: 'Viewers dropped because they stopped reading',
      registers,
    }),
    async authenticate(c) {
      const principal = await identify(await keys.current(), c)
      // Viewers have a bucket apart from their key's, so that they cannot starve the agent that shares it.
      rate.count(`${principal.keyId}${principal.viewer ? ' viewers' : ''}`)
      c.set('principal', principal)
      return principal
    },
    async lapsed(c) {
      return identify(await keys.current(), c).then(
        () => false,
        () => true,
      )
    },
    async session({ project, viewer }, sessionId) {
      const key = { project, sessionId }
      if (!viewer || viewer.sessionId === sessionId) return key
      if (viewer.userId !== undefined && (await folds.get(key))?.session().userId === viewer.userId) return key
      throw sessionNotFound(sessionId)
    },
  }
}
