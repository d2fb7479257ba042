import type { Context } from 'hono'
import type { Logger } from 'pino'
import type { Counter } from 'prom-client'
import type { SessionKey } from '../../model/events/session-key.js'
import type { Route, Scope } from '../../protocol/routes/route.js'
import type { Settings } from '../../runtime/settings.js'
import type { Capacity } from './capacity.js'
import type { Upgrade } from './web-socket.js'

/** The holder of a viewer token, who sees only this session, or only this user's. */
export interface Viewer {
  sessionId?: string
  userId?: string
  canScore?: string[]
}

/** Who is calling. */
export interface Principal {
  project: string
  scopes: readonly Scope[]
  /** Absent while the server has no keys. */
  keyId?: string
  /** The key's name, for a record of who decided something. */
  keyName?: string
  /** Set for a viewer token. */
  viewer?: Viewer
}

/** What routes need from the instance that serves them. */
export interface Guard {
  settings: Settings
  log: Logger
  /** Aborts when the instance begins to shut down. */
  draining: AbortSignal
  /** Open streams, sockets and long polls. */
  connections: Capacity
  /** Sessions followed on all sockets. */
  subscriptions: Capacity
  /** Counts viewers that were dropped because they stopped reading. */
  droppedViewers: Counter
  /** Bytes of request bodies in memory. */
  buffered: Capacity
  upgrade: Upgrade
  /** Answers a request to one of this instance's own routes, with every check and no network. */
  dispatch(request: Request): Response | Promise<Response>
  /** Finds the caller and counts the request against its rate. Throws if there is none. */
  authenticate(c: Context): Promise<Principal>
  /** Whether the credential of a long-lived connection has been revoked or has expired since. */
  lapsed(c: Context): Promise<boolean>
  /** The session, if the caller may see it. It need not exist. */
  session(principal: Principal, sessionId: string): Promise<SessionKey>
}

/** The Hono environment of every function: `new Hono<AppEnv>()`. */
export interface AppEnv {
  Variables: {
    guard: Guard
    /** Set once the caller is known. */
    principal: Principal
    /** The route that is being served. */
    route: Route
    /** The size of the body that this request holds in `guard.buffered`. */
    bufferedBytes?: number
  }
}
