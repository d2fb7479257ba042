import { Button } from '@mantine/core'
import { IconHistory } from '@tabler/icons-react'
import { useMutation } from '@tanstack/react-query'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { oneLine } from '../content/values.js'
import { api } from '../data/api.js'
import { runTopic, useAnswer } from '../data/use-answer.js'
import { useCan } from '../data/use-caller.js'
import { labelOf } from '../format/names.js'
import { href, runHref } from '../navigation/paths.js'
import { InlineError } from '../states/notices.js'
import { Tag } from '../states/status.js'

/** Tops a run that is a replay: of what, with which edits, and why it stopped if it did. */
export function ReplayBanner({ sessionId, originalId }: { sessionId: string; originalId: string }): ReactNode {
  const siblings = useAnswer('listReplays', [originalId], { topic: runTopic(sessionId) })
  const replay = siblings.data?.replays.find((each) => each.sessionId === sessionId)
  const stop = useMutation({ mutationFn: (replayId: string) => api.cancelReplay(replayId) })
  const canControl = useCan('control')
  const isAtWork = replay?.status === 'queued' || replay?.status === 'running'
  return (
    <div className="replay-banner stack">
      <div className="line wrap">
        <IconHistory size={14} className="muted" aria-hidden />
        <p className="clip">
          Replay of <Link href={runHref(originalId)}>{originalId}</Link>
        </p>
        {replay?.edited.map((name) => (
          <Tag key={name} tone="warn">
            {labelOf(name).toLowerCase()}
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
          <Button
            component={Link}
            href={runHref(originalId, { replay: replay.nodeId, edits: sessionId })}
            size="compact-xs"
            variant="default"
          >
            Edit and replay again
          </Button>
        )}
        <Button
          component={Link}
          href={href('/compare', { a: originalId, b: sessionId })}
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
      {replay?.unrestorable && (
        <p className="callout" data-tone="warn">
          Not restored as recorded:{' '}
          {oneLine(replay.unrestorable.map(({ path, reason }) => `${path} (${reason})`).join(', '), 500)}
        </p>
      )}
      {replay?.skipped && (
        <p className="callout" data-tone="warn">
          Left out of the cascade:{' '}
          {oneLine(replay.skipped.map(({ nodeId, reason }) => `${nodeId} (${reason})`).join(', '), 500)}
        </p>
      )}
      {replay?.reason && (
        <p className="callout" data-tone="bad">
          {replay.reason}
        </p>
      )}
      <InlineError error={stop.error} />
    </div>
  )
}
