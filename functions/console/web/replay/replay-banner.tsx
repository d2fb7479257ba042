import { Button } from '@mantine/core'
import { IconHistory } from '@tabler/icons-react'
import { useMutation, useQuery } from '@tanstack/react-query'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import type { Session } from '../../../../shared/model/trace/session.js'
import type { Replay } from '../../../../shared/protocol/routes/replay.js'
import { api } from '../data/api.js'
import { runTopic, useAnswer } from '../data/use-answer.js'
import { useCan } from '../data/use-caller.js'
import { Scroll } from '../lists/scroll.js'
import { href, type Params, runHref } from '../navigation/paths.js'
import { InlineError } from '../states/notices.js'
import { Tag } from '../states/status.js'
import { editLabel, ReplayAccount } from './replay-account.js'
import { ServerMessage } from './server-message.js'
import { StoppedCall, undecidedCall } from './stopped-call.js'
import { askedFor } from './use-start-replay.js'

/** Tops a run that is a replay: of what, with which edits, what it did, and why it stopped if it did. */
export function ReplayBanner({ sessionId, originalId }: { sessionId: string; originalId: string }): ReactNode {
  const siblings = useAnswer('listReplays', [originalId], { topic: runTopic(sessionId) })
  const replay = siblings.data?.replays.find((each) => each.sessionId === sessionId)
  const stop = useMutation({ mutationFn: (replayId: string) => api.cancelReplay(replayId) })
  const canControl = useCan('control')
  const isAtWork = replay?.status === 'queued' || replay?.status === 'running'
  const call = replay && undecidedCall(replay)
  const firstRunId = useFirstRun(originalId)
  return (
    <div className="replay-banner stack">
      <div className="line wrap">
        <div className="line">
          <IconHistory size={14} className="muted" aria-hidden />
          <p className="clip">
            Replay of <Link href={runHref(originalId)}>{originalId}</Link>
          </p>
        </div>
        {replay?.edited.map((name) => (
          <Tag key={name} tone="warn">
            {editLabel(name)}
          </Tag>
        ))}
        <span className="grow" />
        {canControl && isAtWork && (
          <Button
            size="compact-xs"
            variant="default"
            loading={stop.isPending}
            disabled={stop.isSuccess}
            onClick={() => stop.mutate(replay.replayId)}
          >
            Stop
          </Button>
        )}
        {canControl && replay && !isAtWork && (
          <Button component={Link} href={runHref(originalId, editorParams(replay))} size="compact-xs" variant="default">
            Edit and replay again
          </Button>
        )}
        <Button
          component={Link}
          href={href('/compare', { a: firstRunId, b: sessionId })}
          size="compact-xs"
          variant="default"
        >
          Compare with the original
        </Button>
      </div>
      {stop.isSuccess && isAtWork && (
        <p className="callout" data-tone="warn" role="status">
          Stopping. The step that is under way ends first, and no further one starts.
        </p>
      )}
      {replay && (
        <div className="replay-notes">
          <Scroll label="What the replay did">
            <div className="stack">
              <ReplayAccount replay={replay} />
              {call ? (
                <StoppedCall key={sessionId} replay={replay} call={call} />
              ) : (
                <ServerMessage message={replay.reason} />
              )}
            </div>
          </Scroll>
        </div>
      )}
      <InlineError error={stop.error} />
    </div>
  )
}

/** The editor, opened where a replay started and filled with its edits if this page made them. */
function editorParams({ sessionId, nodeId, from }: Replay): Params {
  const { request = { from, nodeId } } = askedFor.get(sessionId) ?? {}
  const start = request.from === undefined ? { replay: request.nodeId } : { replayFrom: request.from }
  return { ...start, replayRun: (request.from ?? request.nodeId) ? undefined : '1', edits: sessionId }
}

/** The run that is no replay, at the top of a line of replays. It is `id` until that is known. */
function useFirstRun(id: string): string {
  const queryFn = async (): Promise<string> => {
    const line = new Set<string>()
    // A run that has been deleted ends the line.
    for (let next: string | undefined = id; next !== undefined && !line.has(next); ) {
      const session: Session | undefined = await api.getSession(next).catch(() => undefined)
      if (session) line.add(next)
      next = session?.replayOf
    }
    return [...line].at(-1) ?? id
  }
  return useQuery({ queryKey: ['first run', id], queryFn }).data ?? id
}
