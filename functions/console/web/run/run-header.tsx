import { Button, Skeleton } from '@mantine/core'
import { IconAlertCircleFilled } from '@tabler/icons-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import type { Session } from '../../../../shared/model/trace/session.js'
import { CopyIcon } from '../content/copy-icon.js'
import { type Fact, Facts } from '../content/facts.js'
import { withoutReordering } from '../content/values.js'
import { formatCount, formatDuration, plural } from '../format/quantities.js'
import { formatTime } from '../format/times.js'
import { href } from '../navigation/paths.js'
import { RunStatus, TotalCost } from '../runs/run-figures.js'
import { useScoresFact } from '../scores/run-scores.js'
import { AfterPaint } from '../states/after-paint.js'
import { onDemand } from '../states/on-demand.js'
import type { RunState } from './use-run.js'

const RunButtons = onDemand(() => import('./run-buttons.js'), 'RunButtons')

/** What a run was asked, how it stands, and its totals. */
export function RunHeader({ run, onShowError }: { run: RunState; onShowError: () => void }): ReactNode {
  const { summary, at } = run
  // A long run takes a moment to arrive, and until then the server's summary knows better.
  const isArriving = run.latest.session.eventCount < summary.eventCount
  const session = at === undefined && isArriving ? summary : run.picture.session
  const present = isArriving ? summary : run.latest.session
  const { id, resources } = session
  const { errors } = run.latest.session.resources
  const { cost, unpricedCalls } = summary.resources
  const hasCost = at === undefined && (Object.keys(cost).length > 0 || unpricedCalls > 0)
  const totals: Fact[] = [
    ['Duration', formatDuration(resources.durationMs)],
    ['Tokens', resources.totalTokens > 0 && formatCount(resources.totalTokens)],
    ['Cost', hasCost && <TotalCost key="cost" cost={cost} unpricedCalls={unpricedCalls} />],
    ['Model calls', resources.llmCalls > 0 && formatCount(resources.llmCalls)],
    ['Tool calls', resources.toolCalls > 0 && formatCount(resources.toolCalls)],
  ]
  const scores = useScoresFact(run)
  const filter = (
    name: 'agentId' | 'userId' | 'conversationId' | 'environment' | 'release',
    label = session[name],
  ): ReactNode =>
    session[name] === undefined ? label : <Link href={href('/', { [name]: session[name] })}>{label}</Link>
  return (
    <div className="run-header">
      <div className="line">
        {run.isSummedUp ? (
          <RunStatus session={{ status: session.status, stale: at === undefined && summary.stale }} />
        ) : (
          <Skeleton animate={false} height={18} width={84} role="status" aria-label="Loading the totals" />
        )}
        <h2 className="clip grow" title={session.input}>
          {session.input ?? id}
        </h2>
        {errors > 0 && (
          <Button
            variant="default"
            px={10}
            c="var(--bad)"
            title="Jump to the first error (e)"
            leftSection={<IconAlertCircleFilled size={14} />}
            onClick={onShowError}
          >
            {plural(errors, 'error')}
          </Button>
        )}
        <AfterPaint>
          <RunButtons run={run} present={present} />
        </AfterPaint>
      </div>
      <Facts
        facts={[
          ...(run.isSummedUp ? totals : []),
          ['Scores', scores],
          ['Started', formatTime(session.startTime)],
          ['Agent', filter('agentId', session.agentName ?? session.agentId)],
          ['User', filter('userId')],
          ['Conversation', filter('conversationId')],
          ['Environment', filter('environment')],
          ['Release', filter('release')],
          [
            'Tags',
            session.tags && (
              <span key="tags" className="line wrap">
                {session.tags.map((tag) => (
                  <Link key={tag} href={href('/', { tag })}>
                    {tag}
                  </Link>
                ))}
              </span>
            ),
          ],
          [
            'ID',
            <span key="id" className="line run-id">
              <span className="clip mono">{id}</span>
              <CopyIcon value={id} label="Copy the run's ID" />
            </span>,
          ],
        ]}
      />
      <StopNotice session={session} />
    </div>
  )
}

/** Why the run was stopped, or that it has been asked to. */
function StopNotice({ session: { stopReason, stopRequested } }: { session: Session }): ReactNode {
  if (stopReason === undefined) return null
  return (
    <p className="callout" data-tone="warn" role="status">
      <b>{stopRequested ? 'Asked to stop, and waiting for the agent.' : 'Stopped.'}</b> {withoutReordering(stopReason)}
    </p>
  )
}
