import type { Context } from 'hono'
import type { Route } from '../../protocol/routes/route.js'
import { pause } from '../../runtime/waiting.js'
import type { AppEnv } from './env.js'
import { noRoom } from './hold-connection.js'

/** The sender of a heartbeat asks again as soon as it is answered, and would spin without this. */
const SHORT_POLL_MS = 250

/** Whether a request may be kept waiting for its answer. */
export function isLongPoll(route: Route, query: Record<string, unknown> | undefined): boolean {
  return route.longPoll !== undefined || Boolean(query?.wait)
}

/**
 * Counts a long poll as a connection until it is answered. With none free it is refused, unless it is a heartbeat,
 * whose loss would end a run: that is answered without waiting, by way of a signal that has already aborted.
 */
export async function holdPoll<Answer>(
  c: Context<AppEnv>,
  route: Route,
  answer: (signal: AbortSignal) => Answer | Promise<Answer>,
): Promise<Answer> {
  const { connections } = c.get('guard')
  const { project } = c.get('principal')
  if (!connections.take(project)) {
    if (route.longPoll !== 'heartbeat') throw noRoom(connections)
    await pause(SHORT_POLL_MS)
    return answer(AbortSignal.abort())
  }
  try {
    return await answer(c.req.raw.signal)
  } finally {
    connections.release(project)
  }
}
