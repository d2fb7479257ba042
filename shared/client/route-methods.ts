import type { z } from 'zod'
import type { Route } from '../protocol/routes/route.js'
import type { Connection, RequestOptions } from './connection.js'
import * as routes from './routes.js'

type PathArguments<Path> = Path extends `${string}:${infer Rest}` ? [id: string, ...PathArguments<Rest>] : []

/** A query is sent as text and coerced, so its fields have their parsed types, and those with defaults are optional. */
export type QueryOf<Schema> = { [Key in keyof z.input<Schema>]?: z.output<Schema>[Key & keyof z.output<Schema>] } & {
  [Key in keyof z.input<Schema> as undefined extends z.input<Schema>[Key] ? never : Key]: z.input<Schema>[Key]
}

type InputArgument<Input> = Record<never, never> extends Input ? [input?: Input] : [input: Input]

type InputArguments<R> = R extends { body: infer Body }
  ? InputArgument<z.input<Body> | (R extends { consumes: unknown } ? string : never)>
  : R extends { query: infer Query }
    ? // `getChainText` gives the other format, so that each method has one type of answer.
      InputArgument<R extends { response: unknown } ? Omit<QueryOf<Query>, 'format'> : QueryOf<Query>>
    : []

type AnswerOf<R> = R extends { response: infer Answer }
  ? z.output<Answer>
  : R extends { produces: unknown }
    ? Response
    : undefined

/** A route as a function of its path's parameters, then its query or body if it has one, then options. */
type RouteMethod<R extends Route> = (
  ...parts: [...PathArguments<R['path']>, ...InputArguments<R>, options?: RequestOptions]
) => Promise<AnswerOf<R>>

export type RouteMethods = { [Name in keyof typeof routes]: RouteMethod<(typeof routes)[Name]> }

function toMethod(connection: Connection, route: Route): (...parts: unknown[]) => Promise<unknown> {
  const pathLength = route.path.split(':').length - 1
  return (...parts) => {
    const path = parts.splice(0, pathLength) as string[]
    const input = route.body || route.query ? ((parts.shift() as object | undefined) ?? {}) : undefined
    const options = parts[0] as RequestOptions | undefined
    return connection.call(route, { ...options, path, ...(route.body ? { body: input } : { query: input }) })
  }
}

/** One method for each route that answers once. */
export function routeMethods(connection: Connection): RouteMethods {
  const methods = Object.entries<Route>(routes).map(([name, route]) => [name, toMethod(connection, route)])
  return Object.fromEntries(methods) as RouteMethods
}
