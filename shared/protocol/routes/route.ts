import { z } from 'zod'
import { sessionIdSchema } from '../../model/events/message.js'

export const SCOPES = ['ingest', 'read', 'control'] as const
export const scopeSchema = z.enum(SCOPES)
export type Scope = z.infer<typeof scopeSchema>

/** Who may call a route: anyone, or a key with one scope, any of several, or all of several. */
export type Access = 'public' | Scope | { any: readonly Scope[] } | { all: readonly Scope[] }

/** One HTTP route. Validation, access checks, the OpenAPI document and the client's types all come from this. */
export interface Route {
  method: 'get' | 'post' | 'put' | 'delete'
  /** With parameters written `:id`. */
  path: string
  summary: string
  access: Access
  /**
   * Whether a viewer token may call it. Its handler must then reach every session through `session(id)`,
   * or filter by `principal.viewer`.
   */
  viewers?: true
  /** Whether a viewer token made with `canScore` may call it. Its handler must check the run and the name. */
  scoringViewers?: true
  params?: z.ZodObject
  /** A field that is a record is sent as `field.key=value`, and one that is a list by repeating it. */
  query?: z.ZodObject
  /** Set if a misspelt parameter would widen the answer. A near miss is then a 400, and other unknown names are `warnings`. */
  checksNames?: true
  /** A JSON body. An empty body is read as `{}`. */
  body?: z.ZodType
  /** Set if the body carries users' content, and so may be as large as any request. Implied by `consumes`. */
  largeBody?: true
  /**
   * Set if the handler keeps the request waiting, which then counts as a connection. Implied by a `wait` parameter.
   * The handler of a `heartbeat` must stop waiting when its `signal` aborts.
   */
  longPoll?: 'answer' | 'heartbeat'
  /** Media types of a body that the handler reads itself. `body` then only documents it. */
  consumes?: readonly string[]
  /** The JSON answer. */
  response?: z.ZodType
  /** Media types of answers that are not JSON. */
  produces?: readonly string[]
  /** The status of success, if not 200. */
  status?: 201 | 202 | 204
}

/** Describes a route and keeps its exact type. */
export function defineRoute<const R extends Route>(route: R): R {
  return route
}

/** The parameters of a route under `/api/sessions/:id` or `/api/jobs/:id`. */
export const sessionParams = z.object({ id: sessionIdSchema })

/** The `limit` of a page. */
export const pageLimit = (fallback: number): z.ZodType<number, number | undefined> =>
  z.coerce.number<number>().int().min(1).max(1000).default(fallback)

export const errorSchema = z.looseObject({
  error: z.string().describe('What is wrong and what to do.'),
  code: z.string().describe('Stable, for programs.'),
})
