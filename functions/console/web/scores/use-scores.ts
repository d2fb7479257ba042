import { type UseMutationResult, type UseQueryResult, useMutation } from '@tanstack/react-query'
import type { NewScore, Score } from '../../../../shared/protocol/routes/scores.js'
import { type Answer, api } from '../data/api.js'
import { refresh, useAnswer } from '../data/use-answer.js'
import { useCaller, useCan } from '../data/use-caller.js'

/** The score that a thumb gives: 1 for up and 0 for down. */
export const FEEDBACK = 'feedback'

const TOPIC = 'scores'
/** A score is no event, so no stream announces it. */
const POLL_MS = 5000

type Subject = Pick<Score, 'name' | 'spanId'>
type Verdict = Pick<NewScore, 'value' | 'label' | 'comment'>

/** The scores of a run and its steps. */
export function useScores(sessionId: string): UseQueryResult<Answer<'listScores'>> {
  return useAnswer('listScores', [sessionId], { topic: TOPIC, refetchInterval: POLL_MS })
}

export interface Scoring {
  isAllowed: boolean
  /** What the caller has given so far. A key has one score for each name and step. */
  own(subject: Subject): Score | undefined
  save: UseMutationResult<Score, Error, Subject & Verdict>
}

/** The means to score a run as the person at the console. */
export function useScoring(sessionId: string): Scoring {
  const { keyId = 'local' } = useCaller().data ?? {}
  const scores = useScores(sessionId).data?.scores
  const idOf = ({ name, spanId = '' }: Subject): string => `console:${keyId}:${name}:${spanId}`.slice(0, 256)
  const save = useMutation({
    mutationFn: (score: Subject & Verdict) =>
      api.createScore({ ...score, sessionId, id: idOf(score), source: 'human' }),
    onSettled: () => refresh(TOPIC),
    // One at a time, so that the last key pressed is the one that stays.
    scope: { id: TOPIC },
  })
  const isAllowed = [useCan('control'), useCan('ingest')].includes(true)
  return { isAllowed, save, own: (subject) => scores?.find(({ id }) => id === idOf(subject)) }
}

export function useDeleteScore(): UseMutationResult<undefined, Error, Score> {
  return useMutation({
    mutationFn: ({ sessionId, id }: Score) => api.deleteScore(sessionId, id),
    onSettled: () => refresh(TOPIC),
  })
}
