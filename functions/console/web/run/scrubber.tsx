import { Button, Slider } from '@mantine/core'
import { IconChevronLeft, IconChevronRight } from '@tabler/icons-react'
import type { ReactNode } from 'react'
import { formatCount } from '../format/quantities.js'
import { useKeys } from '../navigation/use-keys.js'
import { useParams } from '../navigation/use-params.js'
import { IconButton } from '../shell/icon-button.js'
import type { RunState } from './use-run.js'

/** Moves the whole view back to an earlier event. Its right end is the present. */
export function Scrubber({ run }: { run: RunState }): ReactNode {
  const { at, feed, picture } = run
  const last = feed.stops.length - 1
  // The picture of a long run lags behind the slider, which must not lose a key press to that.
  const asked = Number(useParams().at)
  const stop = asked > 0 ? feed.stops.findLastIndex((position) => position <= asked) : last
  const goTo = (index: number): void => run.scrub(index >= last ? undefined : feed.stops[Math.max(0, index)])
  useKeys({ '[': () => goTo(stop - 1), ']': () => goTo(stop + 1) })
  const place = `${formatCount(picture.session.eventCount)} / ${formatCount(run.latest.session.eventCount)}`
  return (
    <div className="scrubber line" data-scrubbed={at !== undefined || undefined}>
      <IconButton small icon={IconChevronLeft} label="One event back" onClick={() => goTo(stop - 1)} />
      <Slider
        className="grow"
        size="xs"
        thumbSize={12}
        thumbLabel="Point in the run"
        label={null}
        min={0}
        max={Math.max(last, 1)}
        value={last < 1 ? 1 : Math.max(stop, 0)}
        onChange={goTo}
      />
      <IconButton small icon={IconChevronRight} label="One event forward" onClick={() => goTo(stop + 1)} />
      <span className="scrubber-place line muted">
        <span className="mono clip grow wide-only">{at !== undefined && picture.event?.type}</span>
        <span className="number">Event {place}</span>
      </span>
      <Button
        size="compact-xs"
        variant="default"
        disabled={at === undefined && (run.isFollowing || !run.isLive)}
        onClick={run.follow}
      >
        {run.latest.fold.isFinal ? 'To the end' : 'Follow live'}
      </Button>
    </div>
  )
}
