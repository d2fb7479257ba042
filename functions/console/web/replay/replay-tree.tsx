import { Button } from '@mantine/core'
import { IconHistory } from '@tabler/icons-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import type { Replay } from '../../../../shared/protocol/routes/replay.js'
import { useAnswer } from '../data/use-answer.js'
import { formatTime } from '../format/times.js'
import { Scroll } from '../lists/scroll.js'
import { href, runHref } from '../navigation/paths.js'
import type { RunState } from '../run/use-run.js'
import { RunStatus } from '../runs/run-figures.js'
import { Loaded } from '../states/loaded.js'
import { Notice } from '../states/notices.js'
import { Status, Tag } from '../states/status.js'
import { startLabel } from './recorded-node.js'
import { describeCalls, editLabel } from './replay-account.js'

/** A run's replays, and theirs, as a tree. */
export function ReplayTree({ run }: { run: RunState }): ReactNode {
  const { id, snapshots } = run.summary
  // A replay adds no event to its original, so nothing else says when to look again.
  const tree = useAnswer('listReplays', [id], { refetchInterval: 3000 })
  const compare = (
    <Button component={Link} href={href('/compare', { a: id })} variant="default">
      Compare with another run
    </Button>
  )
  return (
    <Loaded query={tree} what="the replays">
      {({ replays }) =>
        replays.length === 0 ? (
          <Notice icon={IconHistory} title="No replays yet" action={compare}>
            {snapshots.length > 0
              ? 'Select a call or a node in the trace and choose “Replay from here”.'
              : 'This run has no snapshot to replay from. The SDK takes one before each node.'}
          </Notice>
        ) : (
          <Scroll label="Replays">
            <div className="column stack">
              <div className="line">
                <RunStatus session={run.summary} />
                <b className="grow">This run</b>
                {compare}
              </div>
              <Branches of={id} replays={replays} run={run} />
            </div>
          </Scroll>
        )
      }
    </Loaded>
  )
}

function Branches({ of, replays, run }: { of: string; replays: Replay[]; run: RunState }): ReactNode {
  const children = replays.filter(({ replayOf }) => replayOf === of)
  if (children.length === 0) return null
  return (
    <ul className="branches">
      {children.map((replay) => {
        const { sessionId, status, cascade, edited, reason, requestedAt } = replay
        return (
          <li key={sessionId}>
            <div className="card stack">
              <div className="line wrap">
                <Status status={status} />
                <Link href={runHref(sessionId)} className="clip">
                  From {startLabel(run.latest.fold, replay)}
                </Link>
                {cascade && <Tag>cascade</Tag>}
                {edited.map((name) => (
                  <Tag key={name} tone="warn">
                    {editLabel(name)}
                  </Tag>
                ))}
                <span className="grow number muted">{formatTime(requestedAt)}</span>
                <Link href={href('/compare', { a: of, b: sessionId })}>Compare</Link>
              </div>
              <p className="muted">{describeCalls(replay)}</p>
              {reason && <p className="prose muted">{reason}</p>}
            </div>
            <Branches of={sessionId} replays={replays} run={run} />
          </li>
        )
      })}
    </ul>
  )
}
