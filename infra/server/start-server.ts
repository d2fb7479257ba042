import { once } from 'node:events'
import { createServer, type Server } from 'node:http'
import { type AddressInfo, isIPv6, type Socket } from 'node:net'
import { getRequestListener } from '@hono/node-server'
import { reasonOf, TracewireError } from '../../shared/runtime/errors.js'
import type { ServerSettings } from '../../shared/runtime/settings.js'
import { isLoopback } from '../../shared/server/access/check-site.js'
import type { Dependencies } from '../../shared/server/function.js'
import { functionsToRun } from './load-functions.js'
import { type Instance, openInstance } from './open-instance.js'

export interface RunningServer {
  url: string
  deps: Dependencies
  /** Drains and disconnects. */
  stop(): Promise<void>
}

/** Longer than the minute for which proxies keep an idle connection, so that they close it first. */
const KEEP_ALIVE_MS = 65_000
const IDLE_SWEEP_MS = 25
const BACKLOG = 4096

async function listen(server: Server, { host, port }: ServerSettings): Promise<string> {
  await once(server.listen({ host, port, backlog: BACKLOG }), 'listening').catch((error: NodeJS.ErrnoException) => {
    const cause = error.code === 'EADDRINUSE' ? 'it is already in use' : reasonOf(error)
    const message = `Cannot listen on port ${port} of ${host}: ${cause}. Choose another with --port or PORT.`
    throw new TracewireError('conflict', 'port_unavailable', message)
  })
  const name = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host
  return `http://${isIPv6(name) ? `[${name}]` : name}:${(server.address() as AddressInfo).port}`
}

function trackSockets(server: Server): Set<Socket> {
  const sockets = new Set<Socket>()
  server.on('connection', (socket) => sockets.add(socket.once('close', () => sockets.delete(socket))))
  return sockets
}

async function drain(server: Server, sockets: Set<Socket>, instance: Instance): Promise<void> {
  // Node would keep a connection that turns idle after `close`, and one that a client opened ahead of need.
  const sweep = setInterval(() => {
    server.closeIdleConnections()
    for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy()
  }, IDLE_SWEEP_MS)
  await instance.stop(new Promise<void>((resolve) => server.close(() => resolve())))
  clearInterval(sweep)
  for (const socket of sockets) socket.destroy()
}

/**
 * Serves the chosen functions on one port.
 *
 * @param aloneInProcess Replaces the global `Request` and `Response` with lighter ones, which an agent's code must not meet.
 */
export async function startServer(settings: ServerSettings, aloneInProcess = false): Promise<RunningServer> {
  const instance = await openInstance(settings)
  const listener = getRequestListener(instance.app.fetch, { overrideGlobalObjects: aloneInProcess })
  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, listener)
  const sockets = trackSockets(server)
  instance.sockets.attach(server)
  let stopped: Promise<void> | undefined
  const stop = (): Promise<void> => (stopped ??= drain(server, sockets, instance))
  try {
    if (!instance.hasKeys && !isLoopback(settings.host)) {
      const advice = 'Run "tracewire keys create --project default --scopes ingest,read,control" first.'
      throw new TracewireError(
        'forbidden',
        'no_keys',
        `Refusing to listen on ${settings.host} without any key. ${advice}`,
      )
    }
    await instance.start()
    const url = await listen(server, settings)
    instance.deps.log.info({ url, functions: functionsToRun(settings) }, 'listening')
    return { url, deps: instance.deps, stop }
  } catch (error) {
    await stop()
    throw error
  }
}
