import type { Route } from '../../protocol/routes/route.js'
import { TracewireError } from '../../runtime/errors.js'
import type { Principal } from './env.js'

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
  const needs = typeof access === 'string' ? { all: [access] } : access
  const has = (scope: (typeof principal.scopes)[number]): boolean => principal.scopes.includes(scope)
  if ('any' in needs ? needs.any.some(has) : needs.all.every(has)) return principal
  const wanted = 'any' in needs ? needs.any.join(' or ') : needs.all.join(' and ')
  throw new TracewireError('forbidden', 'missing_scope', `This needs a key with the ${wanted} scope.`)
}
