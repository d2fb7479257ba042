import { Button, SegmentedControl } from '@mantine/core'
import { IconHistory } from '@tabler/icons-react'
import type { ReactNode } from 'react'
import { defined, elapsed } from '../../../../shared/trace/fields.js'
import { type Fact, Facts } from '../content/facts.js'
import { JsonView } from '../content/json-view.js'
import { LongText } from '../content/long-text.js'
import { Section } from '../content/section.js'
import { exactCost, formatCount, formatDuration } from '../format/quantities.js'
import { formatTime } from '../format/times.js'
import { OpenConfirmations, SettledConfirmations } from '../inbox/run-confirmations.js'
import { Scroll } from '../lists/scroll.js'
import { setParams, useParams } from '../navigation/use-params.js'
import { Status } from '../states/status.js'
import { StepContent } from './step-content.js'
import { StepName } from './step-name.js'
import type { RunState } from './use-run.js'

const MAX_FAILURES = 50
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
          <Status status={span.status} />
        </span>
        <span className="grow" />
        {run.replayNodeId !== undefined && (
          <Button
            size="compact-xs"
            variant="default"
            leftSection={<IconHistory size={13} />}
            onClick={() => setParams({ replay: run.replayNodeId })}
          >
            Replay from here
          </Button>
        )}
        <SegmentedControl
          aria-label="View"
          data={VIEWS}
          value={isRaw ? 'raw' : 'content'}
          onChange={(view) => setParams({ view: view === 'raw' ? view : undefined })}
        />
      </div>
      <OpenConfirmations run={run} />
      <Scroll key={span.index} label="Step content">
        <div className="section">
          <Facts facts={factsOf(run)} />
        </div>
        <SettledConfirmations run={run} />
        <StepFailures run={run} />
        {isRaw ? <RawEvents run={run} /> : <StepContent row={selected} />}
        {!isRaw && span.type === 'job' && <RunMetadata run={run} />}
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
    ['Reasoning', tokens(usage?.reasoningTokens || undefined)],
    ['Cost', span.replayed ? 'none, injected from the recording' : cost && exactCost(cost)],
    ['Unpriced calls', unpriced_calls],
    ['Missing parent', missingParentId],
  ]
}

/** A step shows its own failures; the root shows all of the run's, each with the way to its step. */
function StepFailures({ run }: { run: RunState }): ReactNode {
  const { span } = run.selected
  const own = run.picture.fold.run.failures.all.filter((failure) => span.type === 'job' || failure.span === span)
  // A failure that a call and its node both report belongs to the call, but the node has its text too.
  const failures = own.length === 0 && span.error ? [{ sequence: 0, message: span.error, span }] : own
  if (failures.length === 0) return null
  return (
    <Section title={failures.length > 1 ? `Errors (${formatCount(failures.length)})` : 'Error'}>
      <div className="stack">
        {failures.slice(0, MAX_FAILURES).map((failure) => (
          <div key={failure.sequence} className="callout" data-tone="bad">
            <LongText text={failure.message} />{' '}
            {failure.span && failure.span !== span && (
              <button type="button" className="more" onClick={() => run.select(failure.span?.id)}>
                Show step
              </button>
            )}
            {'details' in failure && failure.details && span.type !== 'job' && (
              <JsonView value={failure.details} levels={1} />
            )}
          </div>
        ))}
      </div>
    </Section>
  )
}

function RunMetadata({ run }: { run: RunState }): ReactNode {
  const { metadata } = run.picture.session
  return <Section title="Metadata" value={Object.keys(metadata).length > 0 ? metadata : undefined} />
}

const ABOUT_THE_RUN = /^(session_status|job_|processing_started|completed|cancelled|error)/

function RawEvents({ run }: { run: RunState }): ReactNode {
  const { span } = run.selected
  const events =
    span.type === 'job'
      ? run.feed.events.slice(0, run.picture.session.eventCount).filter(({ type }) => ABOUT_THE_RUN.test(type))
      : run.feed.find(span.content?.eventIds ?? [])
  const payloads = events.map(({ type, timestamp, data }) => ({ type, timestamp, data }))
  const raw = { span_id: span.id, node_id: span.nodeId, step_index: span.stepIndex, events: payloads }
  return (
    <Section title="Raw payloads" value={raw}>
      <JsonView value={defined(raw)} levels={4} />
    </Section>
  )
}
