import type { Context } from 'hono'
import type { MonitorEvent } from '../../shared/model/events/event.js'
import { type SocketMessage, type SocketRequest, socketRequestSchema } from '../../shared/protocol/routes/live.js'
import { TracewireError } from '../../shared/runtime/errors.js'
import type { Dependencies } from '../../shared/server/function.js'
import type { AppEnv, Principal } from '../../shared/server/http/env.js'
import { toHttpFailure } from '../../shared/server/http/error-response.js'
import { holdConnection } from '../../shared/server/http/hold-connection.js'
import { textFrames } from '../../shared/server/http/text-frames.js'
import { validate } from '../../shared/server/http/validate.js'
import type { Socket } from '../../shared/server/http/web-socket.js'
import { Delivery } from '../../shared/server/live/delivery.js'

function toFrames(events: readonly MonitorEvent[]): Buffer {
  return textFrames(events.map((event) => JSON.stringify({ type: 'monitor_event', sessionId: event.sessionId, event })))
}

function readRequest(text: string): SocketRequest {
  let value: unknown
  try {
    value = JSON.parse(text)
  } catch {
    throw new TracewireError('invalid', 'invalid_json', 'Send JSON, such as {"type":"subscribe","sessionId":"a"}.')
  }
  return validate(socketRequestSchema, value, 'field')
}

/** Serves one WebSocket: any number of sessions, each at the pace at which the client reads. */
export function serveSocket(deps: Dependencies, c: Context<AppEnv>, principal: Principal, socket: Socket): void {
  const subscriptions = new Map<string, AbortController>()
  const connection = holdConnection(c, socket)
  connection.signal.addEventListener('abort', () => {
    for (const subscription of subscriptions.values()) subscription.abort()
  })
  socket.onClose(connection.end)

  const refuse = (error: unknown, sessionId?: string): void => {
    const { status, body } = toHttpFailure(error)
    if (status === 500) connection.fail(error)
    else socket.reply(JSON.stringify({ type: 'error', sessionId, ...body } satisfies SocketMessage))
  }

  const follow = async (sessionId: string, after: string | undefined, signal: AbortSignal): Promise<void> => {
    const key = await c.get('guard').session(principal, sessionId)
    if (after !== undefined) await deps.history.checkIssued(after, 'after')
    const offer = (delivery: Delivery): boolean => socket.offer(delivery.framed(toFrames))
    for await (const item of deps.live.follow(key, { after, signal, offer })) {
      await socket.send(item instanceof Delivery ? item.framed(toFrames) : textFrames([item.json]))
    }
  }

  const handle = (request: SocketRequest): void => {
    const { sessionId } = request
    // Subscribing again starts over from the new `after`.
    subscriptions.get(sessionId)?.abort()
    subscriptions.delete(sessionId)
    if (request.type === 'unsubscribe') return
    const { maxSubscriptions } = deps.settings
    if (subscriptions.size >= maxSubscriptions) {
      const message = `A socket can follow ${maxSubscriptions} sessions (TRACEWIRE_MAX_SUBSCRIPTIONS). Unsubscribe from one.`
      refuse(new TracewireError('limited', 'too_many_subscriptions', message), sessionId)
      return
    }
    const allSockets = c.get('guard').subscriptions
    if (!allSockets.take(principal.project)) {
      const message = `This project has its share of the ${allSockets.limit} sessions that the instance's sockets can follow.`
      refuse(new TracewireError('limited', 'too_many_subscriptions', message), sessionId)
      return
    }
    const subscription = new AbortController()
    subscription.signal.addEventListener('abort', () => allSockets.release(principal.project))
    subscriptions.set(sessionId, subscription)
    follow(sessionId, request.after || undefined, subscription.signal).catch((error: unknown) => {
      if (subscriptions.get(sessionId) === subscription) subscriptions.delete(sessionId)
      subscription.abort()
      refuse(error, sessionId)
    })
  }

  socket.onMessage((text) => {
    try {
      if (!connection.signal.aborted) handle(readRequest(text))
    } catch (error) {
      refuse(error)
    }
  })
}
