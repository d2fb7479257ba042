import { Counter, Gauge } from 'prom-client'
import { identify } from '../../shared/access/identify.js'
import type { KeyRing } from '../../shared/access/key-ring.js'
import { RateLimit } from '../../shared/access/rate-limit.js'
import { Capacity } from '../../shared/http/capacity.js'
import type { Guard } from '../../shared/http/env.js'
import { sessionNotFound } from '../../shared/http/error-response.js'
import type { Upgrade } from '../../shared/http/web-socket.js'
import type { Dependencies } from '../../shared/runtime/function.js'

/** The access checks and limits of one instance. */
export function createGuard(
  { settings, log, draining, metrics, folds }: Dependencies,
  keys: KeyRing,
  upgrade: Upgrade,
): Guard {
  const rate = new RateLimit(settings.rateLimit)
  const connections = new Capacity(settings.maxConnections)
  const registers = [metrics]
  new Gauge({
    name: 'tracewire_connections',
    help: 'Open SSE streams and WebSockets',
    registers,
    collect(): void {
      this.set(connections.used)
    },
  })
  return {
    ...{ settings, log, draining, connections, upgrade },
    buffered: new Capacity(Math.max(settings.maxBufferedBytes, settings.maxRequestBytes)),
    droppedViewers: new Counter({
      name: 'tracewire_dropped_viewers_total',
      help: 'Viewers dropped because they stopped reading',
      registers,
    }),
    async authenticate(c) {
      const principal = await identify(await keys.current(), c)
      // Viewers have a bucket apart from their key's, so that they cannot starve the agent that shares it.
      rate.count(`${principal.keyId}${principal.viewer ? ' viewers' : ''}`)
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
