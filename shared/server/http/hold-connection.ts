import type { Context } from 'hono'
import { reasonOf, TracewireError } from '../../runtime/errors.js'
import type { Capacity } from './capacity.js'
import type { AppEnv } from './env.js'
import type { Transport } from './transport.js'

export interface HeldConnection {
  /** Aborts when the connection ends, for whatever reason. */
  signal: AbortSignal
  end(): void
  /** Logs an unforeseen error and ends. */
  fail(error: unknown): undefined
}

/** The retryable error for one connection too many. */
export function noRoom({ limit }: Capacity): TracewireError {
  const message = `This project has its share of the instance's ${limit} streams, sockets and long polls (TRACEWIRE_MAX_CONNECTIONS).`
  return new TracewireError('limited', 'too_many_connections', message)
}

/** Throws a retryable error unless the instance can take another stream or socket of the caller's project. */
export function requireRoom(c: Context<AppEnv>): void {
  const { connections, draining } = c.get('guard')
  if (draining.aborted)
    throw new TracewireError('unavailable', 'draining', 'This instance is shutting down. Try again.')
  if (!connections.hasRoom(c.get('principal').project)) throw noRoom(connections)
}

/** Counts a stream or socket against the limit, keeps its heartbeat, and ends it when it should no longer be open. */
export function holdConnection(c: Context<AppEnv>, transport: Transport): HeldConnection {
  requireRoom(c)
  const guard = c.get('guard')
  const { connections, draining, settings } = guard
  const { project } = c.get('principal')
  const ended = new AbortController()
  const finish = (stalled: boolean): void => {
    if (ended.signal.aborted) return
    ended.abort()
    clearInterval(timer)
    connections.release(project)
    draining.removeEventListener('abort', end)
    if (stalled) guard.droppedViewers.inc()
    transport.close(stalled)
  }
  const end = (): void => finish(false)
  const fail = (error: unknown): undefined => {
    guard.log.error({ reason: reasonOf(error), path: c.req.routePath }, 'a stream failed')
    end()
  }
  const tick = (): void => {
    const waited = performance.now() - (transport.unreadSince() ?? Number.POSITIVE_INFINITY)
    if (waited > settings.slowViewerMs) finish(true)
    if (ended.signal.aborted) return
    transport.beat()
    guard.lapsed(c).then((lapsed) => lapsed && end(), fail)
  }
  const timer = setInterval(tick, settings.heartbeatMs).unref()
  connections.take(project)
  draining.addEventListener('abort', end)
  return { signal: ended.signal, end, fail }
}
