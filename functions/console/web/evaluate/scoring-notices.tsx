import { Button } from '@mantine/core'
import { useMutation } from '@tanstack/react-query'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import type { Scoring } from '../../../../shared/protocol/routes/scorers.js'
import { LongText } from '../content/long-text.js'
import { api } from '../data/api.js'
import { refresh, useAnswer } from '../data/use-answer.js'
import { useCan } from '../data/use-caller.js'
import { runHref } from '../navigation/paths.js'
import { InlineError } from '../states/notices.js'
import { Tag, toneOf } from '../states/status.js'
import { EVALUATION, POLL_MS } from './evaluation.js'

const isOpen = ({ status }: Scoring): boolean => status === 'pending' || status === 'running'

/** The scorers that have given a run no score yet, and why, and the way to a judge's own calls. */
export function ScoringNotices({ sessionId }: { sessionId: string }): ReactNode {
  const { data } = useAnswer('listScorings', [sessionId], {
    topic: EVALUATION,
    enabled: useCan('read'),
    refetchInterval: ({ state }) => (state.data?.scorers.some(isOpen) ? POLL_MS : 10_000),
  })
  const canControl = useCan('control')
  const retry = useMutation({
    mutationFn: (scorer: string) => api.runScorer(scorer, { sessionId }),
    onSuccess: () => refresh(EVALUATION),
  })
  const shown = data?.scorers.filter(({ status, traceIds }) => status !== 'scored' || traceIds.length > 0) ?? []
  if (shown.length === 0) return null
  return (
    <section className="toolbar" aria-label="Scorers">
      {shown.map(({ scorer, status, error, traceIds: [traceId] }) => (
        <div key={scorer} className="line wrap">
          <span className="muted">Scorer</span>
          <b className="clip">{scorer}</b>
          <Tag tone={status === 'no_worker' ? 'warn' : toneOf(status)}>{status.replace('_', ' ')}</Tag>
          {error && (
            <span className="prose">
              <LongText text={error.message} limit={200} />
            </span>
          )}
          {traceId && <Link href={runHref(traceId)}>Its model call</Link>}
          {error && canControl && (
            <Button size="compact-xs" variant="default" loading={retry.isPending} onClick={() => retry.mutate(scorer)}>
              Score again
            </Button>
          )}
        </div>
      ))}
      <InlineError error={retry.error} />
    </section>
  )
}
