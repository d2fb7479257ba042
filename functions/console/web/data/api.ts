import { ApiError, createClient } from '../../../../shared/client/index.js'
import type { RouteMethods } from '../../../../shared/client/route-methods.js'
import { serverUrl } from '../navigation/base-path.js'
import { viewerToken } from '../navigation/paths.js'

/** The server that served the page. It knows the caller by the sign-in cookie, or by the page's viewer token. */
export const api = createClient({ url: serverUrl(), token: viewerToken() })

/** What a method of the client answers. */
export type Answer<Name extends keyof RouteMethods> = Awaited<ReturnType<RouteMethods[Name]>>

/** The HTTP status of a failed request. Undefined if no answer came. */
export function statusOf(error: unknown): number | undefined {
  return (error instanceof ApiError && error.status) || undefined
}
