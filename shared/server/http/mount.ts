import type { Context, Hono } from 'hono'
import type { z } from 'zod'
import { DEFAULT_PROJECT, type SessionKey } from '../../model/events/session-key.js'
import { storableText } from '../../model/events/storable.js'
import type { Route } from '../../protocol/routes/route.js'
import { authorize } from './authorize.js'
import type { AppEnv, Principal } from './env.js'
import { holdPoll, isLongPoll } from './hold-poll.js'
import { readJson } from './read-json.js'
import { readQuery, warnOfUnknown } from './read-query.js'
import { validate } from './validate.js'

type Parsed<Schema> = Schema extends z.ZodType ? z.output<Schema> : undefined

/** A request that has been authenticated and validated. */
export interface RouteRequest<R extends Route> {
  c: Context<AppEnv>
  params: Parsed<R['params']>
  query: Parsed<R['query']>
  body: R['consumes'] extends readonly string[] ? undefined : Parsed<R['body']>
  project: string
  principal: Principal
  /** Set for a long poll, which stops waiting when it aborts. */
  signal?: AbortSignal
  /** The key of a session that the caller may see; throws a 404 otherwise. It need not exist. */
  session(id: string): Promise<SessionKey>
}

/** The route's JSON answer, or a whole response. */
export type RouteAnswer<R extends Route> = R['response'] extends z.ZodType
  ? Response | z.output<R['response']>
  : R['status'] extends 204
    ? unknown
    : Response

const ANONYMOUS: Principal = { project: DEFAULT_PROJECT, scopes: [] }

/**
 * Serves a route: checks access, validates the input, and sends what the handler returns.
 *
 * @example mount(app, getSession, async ({ params, session }) => describe(await session(params.id)))
 */
export function mount<R extends Route>(
  app: Hono<AppEnv>,
  route: R,
  handler: (request: RouteRequest<R>) => RouteAnswer<R> | Promise<RouteAnswer<R>>,
): void {
  app.on(route.method, route.path, async (c) => {
    const guard = c.get('guard')
    const principal = route.access === 'public' ? ANONYMOUS : authorize(await guard.authenticate(c), route)
    c.set('route', route)
    const params = Object.entries<string>(c.req.param()).map(([name, value]) => [name, storableText(value)])
    const query = route.query && readQuery(c, route.query)
    const warnings = route.checksNames && route.query && query ? warnOfUnknown(query.unknown, route.query) : []
    const request = {
      c,
      params: route.params && validate(route.params, Object.fromEntries(params), 'parameter'),
      query: route.query && validate(route.query, query?.given, 'parameter'),
      body: route.body && !route.consumes ? validate(route.body, await readJson(c), 'field') : undefined,
      project: principal.project,
      principal,
      session: (id: string) => guard.session(principal, id),
    }
    const handle = (signal?: AbortSignal): ReturnType<typeof handler> =>
      handler({ ...request, signal } as RouteRequest<R>)
    const answer = await (isLongPoll(route, request.query) ? holdPoll(c, route, handle) : handle())
    if (answer instanceof Response) return answer
    if (route.status === 204) return c.body(null, 204)
    const body = warnings.length > 0 ? Object.assign({}, answer, { warnings }) : answer
    return c.body(JSON.stringify(body), route.status ?? 200, { 'Content-Type': 'application/json' })
  })
}
