import type { UseQueryResult } from '@tanstack/react-query'
import type { Answer } from '../data/api.js'
import { useAnswer } from '../data/use-answer.js'

/** The topic of every list of confirmations. */
export const CONFIRMATIONS = 'confirmations'

/** Expiry and a silent claimer happen with no event, so lists are polled. */
export const POLL_MS = 2000

/** The confirmations that wait for a decision. */
export function usePendingConfirmations(enabled = true): UseQueryResult<Answer<'listConfirmations'>> {
  return useAnswer('listConfirmations', [{ status: 'pending' }], {
    topic: CONFIRMATIONS,
    enabled,
    refetchInterval: POLL_MS,
  })
}
