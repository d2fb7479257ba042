import type { Access, Route, Scope } from '../../protocol/routes/route.js'
import { TracewireError } from '../../runtime/errors.js'
import type { Principal, Viewer } from './env.js'

export function hasScopes({ scopes }: Pick<Principal, 'scopes'>, access: Access): boolean {
  if (typeof access === 'string') return access === 'public' || scopes.includes(access)
  const has = (scope: Scope): boolean => scopes.includes(scope)
  return 'any' in access ? access.any.some(has) : access.all.every(has)
}

/** Passes the principal through if it may call the route, and throws otherwise. */
export function authorize(
  principal: Principal,
  { access, viewers, scoringViewers }: Pick<Route, 'access' | 'viewers' | 'scoringViewers'>,
): Principal {
  if (access === 'public') return principal
  if (principal.viewer && scoringViewers) {
    if (principal.viewer.canScore) return principal
    throw new TracewireError('forbidden', 'forbidden', 'This viewer token cannot score. Make one with "canScore".')
  }
  if (principal.viewer && !viewers) {
    throw new TracewireError('forbidden', 'forbidden', 'A viewer token can only read its own runs. Use a key here.')
  }
  if (hasScopes(principal, access)) return principal
  const needs = typeof access === 'string' ? { all: [access] } : access
  const wanted = 'any' in needs ? needs.any.join(' or ') : needs.all.join(' and ')
  throw new TracewireError('forbidden', 'missing_scope', `This needs a key with the ${wanted} scope.`)
}

/** Whether a run is among those that a viewer token is for. */
export function isViewersRun(viewer: Viewer, run: { sessionId: string; userId?: string }): boolean {
  return viewer.userId === undefined ? viewer.sessionId === run.sessionId : viewer.userId === run.userId
}
