import type { ReactNode } from 'react'
import type { Resources, Session } from '../../../../shared/model/trace/session.js'
import { exactCost, formatCost, plural } from '../format/quantities.js'
import { Status } from '../states/status.js'

/** A run's status, or `stale` if it has gone silent. */
export function RunStatus({ session }: { session: Pick<Session, 'status' | 'stale'> }): ReactNode {
  return <Status status={session.stale ? 'stale' : session.status} />
}

/** A total cost, marked as a lower bound when some calls have no price. */
export function TotalCost({ cost, unpricedCalls }: Pick<Resources, 'cost' | 'unpricedCalls'>): ReactNode {
  const known = formatCost(cost)
  const unpriced = unpricedCalls > 0 ? plural(unpricedCalls, 'unpriced call') : ''
  if (!known)
    return (
      unpriced && (
        <span className="muted" title={unpriced}>
          unpriced
        </span>
      )
    )
  return (
    <span title={[exactCost(cost), unpriced].filter(Boolean).join(', and ')}>{unpriced ? `≥ ${known}` : known}</span>
  )
}
