import type { ReactNode } from 'react'
import { ApiError } from '../../../../shared/client/index.js'
import type { Storing } from '../../../../shared/protocol/routes/health.js'
import { useAnswer } from '../data/use-answer.js'

const POLL_MS = 5000

function formatWait(seconds: number): string {
  if (seconds < 120) return `${Math.round(seconds)} s`
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`
}

/** Says, above every view, that accepted events are not reaching Postgres. */
export function StuckBanner(): ReactNode {
  const { data, error } = useAnswer('getReadiness', [], { refetchInterval: POLL_MS })
  // While Postgres is away the answer is a 503, which holds the same figures.
  const refusal = error instanceof ApiError ? error.details : undefined
  const storing = (refusal ?? data)?.storing as Storing | undefined
  return (
    <div role="status">
      {storing?.stuck && (
        <p className="callout banner" data-tone="warn">
          <strong>Storing is stuck.</strong>{' '}
          {/* A screen reader would read the whole banner out again each time the figure changes. */}
          <span aria-live="off">The oldest event has waited {formatWait(storing.oldestUnstoredSeconds)}.</span> New
          events are kept in the stream while it has room, but lists, search and usage leave them out.{' '}
          {refusal?.postgres === false ? 'Postgres is not answering.' : 'Check that persist is running, and its log.'}
        </p>
      )}
    </div>
  )
}
