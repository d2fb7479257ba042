import { type ReactNode, useState } from 'react'
import type { Confirmation } from '../../../../shared/protocol/routes/confirmations.js'
import { useAnswer } from '../data/use-answer.js'
import { ConfirmationCard } from './confirmation-card.js'
import { CONFIRMATIONS, POLL_MS } from './use-confirmations.js'

/**
 * Pending confirmations, oldest first. A new one joins at the end and a decided one keeps its place, so that
 * another call's Approve never slides under the pointer.
 */
export function SteadyList({ pending, empty }: { pending: Confirmation[]; empty: ReactNode }): ReactNode {
  const [seen, setSeen] = useState<Confirmation[]>([])
  const known = new Set(seen.map(({ id }) => id))
  const arrived = pending.filter(({ id }) => !known.has(id))
  if (arrived.length > 0) setSeen([...seen, ...arrived.toReversed()])
  if (seen.length === 0) return empty
  const waiting = new Set(pending.map(({ id }) => id))
  return seen.map((first) => <FollowedCard key={first.id} first={first} isWaiting={waiting.has(first.id)} />)
}

function FollowedCard({ first, isWaiting }: { first: Confirmation; isWaiting: boolean }): ReactNode {
  const { data = first } = useAnswer('getConfirmation', [first.id], {
    topic: CONFIRMATIONS,
    enabled: !isWaiting,
    refetchInterval: ({ state }) => !(state.data && isSettled(state.data)) && POLL_MS,
  })
  return <ConfirmationCard confirmation={data} />
}

function isSettled({ status, outcome = 'running' }: Confirmation): boolean {
  return status === 'denied' || status === 'expired' || outcome !== 'running'
}
