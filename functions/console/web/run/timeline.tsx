import { useInterval } from '@mantine/hooks'
import { type ReactNode, useEffect, useReducer } from 'react'
import type { TreeRow } from '../../../../shared/model/trace/flatten.js'
import type { Span } from '../../../../shared/model/trace/span.js'
import { formatDuration, plural } from '../format/quantities.js'
import { SelectList } from '../lists/select-list.js'
import { indentOf, StepName } from './step-name.js'
import type { RunState } from './use-run.js'

/** The stretch of time that the bars are drawn on, and the moment up to which running steps reach. */
interface Scale {
  start: number
  length: number
  now: number
}

/** Every step in order, with a waterfall bar. */
export function Timeline({ run }: { run: RunState }): ReactNode {
  const { picture, latest, selected } = run
  const clock = useClock(run.isLive && latest.session.status !== 'paused')
  const { start, end } = latest.fold.times
  // The summary is ahead of a run that is still arriving.
  const latestTime = Math.max(end ?? 0, latest.fold.state.lastTime, Date.parse(run.summary.lastEventTime), clock)
  const now = run.at === undefined ? latestTime : picture.fold.state.lastTime
  const scale = { start, length: Math.max(latestTime - start, 0.001), now }
  return (
    <section className="fill timeline" aria-label="Timeline">
      <div className="pane-head timeline-columns">
        <div className="line">
          <h2 className="eyebrow">Timeline</h2>
          <span className="muted clip">{plural(run.rows.length, 'step')}</span>
        </div>
        <div className="axis" aria-hidden>
          <span>0</span>
          <span>{formatDuration(scale.length / 2)}</span>
          <span>{formatDuration(scale.length)}</span>
        </div>
      </div>
      <SelectList
        role="listbox"
        label="Steps"
        items={run.rows}
        selected={run.rows.indexOf(selected)}
        following={run.isFollowing}
        onSelect={(row) => run.select(row.span.id)}
        attributes={() => ({ className: 'row timeline-columns' })}
      >
        {(row) => <TimelineRow row={row} scale={scale} />}
      </SelectList>
    </section>
  )
}

function TimelineRow({ row, scale }: { row: TreeRow; scale: Scale }): ReactNode {
  const { span } = row
  const start = span.startTime ?? span.endTime ?? span.firstTokenTime ?? scale.start
  const end = Math.max(start, span.endTime ?? scale.now)
  const percent = (time: number): string => `${(100 * time) / scale.length}%`
  return (
    <>
      <div className="line step" style={{ paddingLeft: indentOf(row) }}>
        <StepName row={row} />
      </div>
      <div className="track">
        <div
          className="bar"
          data-type={span.type}
          data-status={span.status}
          data-replayed={span.replayed}
          style={{ left: percent(start - scale.start), width: percent(end - start) }}
        >
          <WaitForFirstToken span={span} start={start} end={end} />
        </div>
      </div>
      <span className="number muted">{span.startTime !== undefined && formatDuration(end - start)}</span>
    </>
  )
}

/** Pales the part of a model call's bar before its first token. */
function WaitForFirstToken({ span, start, end }: { span: Span; start: number; end: number }): ReactNode {
  if (span.type !== 'llm' || span.firstTokenTime === undefined || end === start) return null
  return <div className="bar-wait" style={{ width: `${(100 * (span.firstTokenTime - start)) / (end - start)}%` }} />
}

/** The time, several times a second, so that running bars grow between events. Zero while it is not running. */
function useClock(running: boolean): number {
  const [, tick] = useReducer((count: number) => count + 1, 0)
  const { start, stop } = useInterval(tick, 200)
  useEffect(() => {
    if (running) start()
    return stop
  }, [running, start, stop])
  return running ? Date.now() : 0
}
