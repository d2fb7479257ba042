import { SegmentedControl } from '@mantine/core'
import type { ReactNode } from 'react'
import { elapsed } from '../../../../shared/model/trace/fields.js'
import { shownStatus } from '../../../../shared/model/trace/span.js'
import { type Fact, Facts } from '../content/facts.js'
import { Section } from '../content/section.js'
import { exactCost, formatCount, formatDuration, plural } from '../format/quantities.js'
import { formatTime } from '../format/times.js'
import { OpenConfirmations, SettledConfirmations } from '../inbox/run-confirmations.js'
import { Scroll } from '../lists/scroll.js'
import { setParams, useParams } from '../navigation/use-params.js'
import { ReplayFromHere } from '../replay/replay-buttons.js'
import { RunScores } from '../scores/run-scores.js'
import { Status } from '../states/status.js'
import { RawEvents } from './raw-events.js'
import { StepContent } from './step-content.js'
import { StepFailures } from './step-failures.js'
import { StepName } from './step-name.js'
import type { RunState } from './use-run.js'

const VIEWS = [
  { value: 'content', label: 'Content' },
  { value: 'raw', label: 'Raw' },
]

/** The selected step: its figures, its failures, and its content or the raw events behind it. */
export function StepDetail({ run }: { run: RunState }): ReactNode {
  const { selected } = run
  const { span } = selected
  const isRaw = useParams().view === 'raw'
  return (
    <section className="fill detail" aria-label="Selected step">
      <div className="detail-head">
        <h2 className="line step">
          <StepName row={selected} />
        </h2>
        <span className="wide-only">
          <Status status={shownStatus(span)} />
        </span>
        <span className="grow" />
        <ReplayFromHere run={run} />
        <SegmentedControl
          aria-label="View"
          data={VIEWS}
          value={isRaw ? 'raw' : 'content'}
          onChange={(view) => setParams({ view: view === 'raw' ? view : undefined })}
        />
      </div>
      <OpenConfirmations run={run} />
      <Scroll key={span.id} label="Step content">
        <div className="section">
          <Facts facts={factsOf(run)} />
        </div>
        <SettledConfirmations run={run} />
        <RunScores run={run} />
        <StepFailures run={run} />
        {isRaw ? <RawEvents run={run} /> : <StepContent run={run} />}
        {!isRaw && span.type === 'job' && <AboutTheRun run={run} />}
      </Scroll>
    </section>
  )
}

function factsOf(run: RunState): Fact[] {
  const { span, missingParentId } = run.selected
  const { usage = span.usage, cost, unpriced_calls } = run.spendOf(run.selected)
  const duration = (from?: number, to?: number): string | undefined => {
    const ms = elapsed(from, to)
    return ms === undefined ? undefined : formatDuration(ms)
  }
  const tokens = (count?: number): string | undefined => (count === undefined ? undefined : formatCount(count))
  return [
    ['Started', span.startTime !== undefined && formatTime(span.startTime)],
    ['Duration', duration(span.startTime, span.endTime)],
    ['First token', duration(span.startTime, span.firstTokenTime)],
    ['Provider', span.provider],
    ['Model', span.type !== 'llm' && span.model],
    ['MCP server', span.mcpServer],
    ['Tokens in', tokens(usage?.inputTokens)],
    ['Tokens out', tokens(usage?.outputTokens)],
    ['Cache read', tokens(usage?.cacheReadTokens || undefined)],
    ['Cache write', tokens(usage?.cacheWriteTokens || undefined)],
    ['Embedded tokens', tokens(usage?.embeddingTokens)],
    ['Reasoning', tokens(usage?.reasoningTokens || undefined)],
    ['Cost', span.replayed ? 'none, injected from the recording' : cost && exactCost(cost)],
    ['Unpriced calls', unpriced_calls],
    ['Missing parent', missingParentId],
  ]
}

function AboutTheRun({ run: { picture, rows } }: { run: RunState }): ReactNode {
  const { metadata, eventCount } = picture.session
  return (
    <>
      <Section title="Files" value={picture.fold.state.profile.content.fileUrls} />
      <Section title="Metadata" value={Object.keys(metadata).length > 0 ? metadata : undefined} />
      {rows.length === 1 && (
        <p className="section muted">No step has been reported. The Events tab lists {plural(eventCount, 'event')}.</p>
      )}
    </>
  )
}
