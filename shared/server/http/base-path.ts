import type { Context } from 'hono'
import { getPath } from 'hono/utils/url'
import { TracewireError } from '../../runtime/errors.js'
import { BASE_PATH } from '../../runtime/settings.js'
import type { AppEnv } from './env.js'

/** A request's path as the routes know it. A proxy may pass the sub-path on or take it off, so both are served. */
export function routedPath(request: Request, basePath: string): string {
  const path = getPath(request)
  return `${path}/`.startsWith(`${basePath}/`) ? path.slice(basePath.length) || '/' : path
}

/** The sub-path under which the caller sees this server, or the empty text. */
export function basePathOf(c: Context<AppEnv>): string {
  const prefix = c.req.header('x-forwarded-prefix')?.replace(/\/$/, '')
  if (!prefix) return c.get('guard').settings.basePath
  if (BASE_PATH.test(prefix)) return prefix
  throw new TracewireError('invalid', 'invalid_prefix', 'X-Forwarded-Prefix must be one path, such as /tracewire.')
}
