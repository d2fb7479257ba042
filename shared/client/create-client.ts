import type { MonitorEvent } from '../model/events/event.js'
import type { ListedSession, SessionFilter, SessionSort } from '../protocol/routes/find.js'
import { getChain } from '../protocol/routes/traces.js'
import { type ClientOptions, Connection, type RequestOptions } from './connection.js'
import { type RouteMethods, routeMethods } from './route-methods.js'
import { type StreamMethods, streamMethods } from './streams.js'

/** Tracewire's HTTP API. A failed request throws an `ApiError`. */
export interface Client extends RouteMethods, StreamMethods {
  readonly url: string
  /** A session's chain as a report for a person. */
  getChainText(sessionId: string, options?: RequestOptions): Promise<string>
  /** Every session that matches, newest first, read a page at a time. */
  eachSession(
    filter?: SessionFilter & { sort?: SessionSort },
    options?: RequestOptions,
  ): AsyncGenerator<ListedSession, void>
  /** Every event that a session has so far, read a page at a time. */
  eachEvent(sessionId: string, options?: RequestOptions & { after?: string }): AsyncGenerator<MonitorEvent, void>
}

/**
 * A typed client, for Node and for browsers.
 *
 * @example
 * const client = createClient({ url: 'http://127.0.0.1:8080' })
 * const { sessions } = await client.listSessions({ status: 'error' })
 */
export function createClient(options: ClientOptions = {}): Client {
  const connection = new Connection(options)
  const methods = routeMethods(connection)
  return {
    ...methods,
    ...streamMethods(connection),
    url: connection.url,

    async getChainText(sessionId, request) {
      const response = await connection.send(getChain, { ...request, path: [sessionId], query: { format: 'text' } })
      return response.text()
    },

    async *eachSession(filter, request) {
      let cursor: string | undefined
      do {
        const page = await methods.listSessions({ ...filter, limit: 200, cursor }, request)
        yield* page.sessions
        cursor = page.nextCursor ?? undefined
      } while (cursor !== undefined)
    },

    async *eachEvent(sessionId, { after: start, ...request } = {}) {
      let after = start
      do {
        const page = await methods.listEvents(sessionId, { after }, request)
        yield* page.events
        after = page.nextCursor ?? undefined
      } while (after !== undefined)
    },
  }
}
