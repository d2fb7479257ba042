import { IconArrowRight } from '@tabler/icons-react'
import { Fragment, type ReactNode } from 'react'
import type { Chain } from '../../../../shared/model/trace/chain-schema.js'
import { Card } from '../content/card.js'
import { type Fact, Facts } from '../content/facts.js'
import { FieldList } from '../content/field-list.js'
import { oneLine } from '../content/values.js'
import { runTopic, useAnswer } from '../data/use-answer.js'
import { formatDuration } from '../format/quantities.js'
import { Scroll } from '../lists/scroll.js'
import { href } from '../navigation/paths.js'
import { Loaded } from '../states/loaded.js'
import { Status, Tag } from '../states/status.js'
import { ModelCalls, ToolCalls } from './chain-calls.js'
import type { RunState } from './use-run.js'

const MAX_RECORDS = 50

const OUTCOMES = {
  success: 'The run finished with its first choice of model and no failed tool.',
  degraded: 'A fallback model answered.',
  partial: 'A tool failed, and the run finished without it.',
  failed: 'The run did not finish its task.',
}

/** The execution chain: routing and fallback, timing, phases, billing, calls, errors and environment. */
export function ChainPanel({ run }: { run: RunState }): ReactNode {
  const { id } = run.summary
  const chain = useAnswer('getChain', [id], { topic: runTopic(id) })
  return (
    <Loaded query={chain} what="the chain">
      {({ outcome, routing, timing, billing, modelCalls, toolCalls, errors, environment }) => (
        <Scroll label="Execution chain">
          <div className="cards">
            <div className="line" data-wide>
              <Status status={outcome ?? 'running'} />
              <span className="grow muted">
                {outcome ? OUTCOMES[outcome] : 'The outcome is known once the run ends.'}
              </span>
              <a href={href(`/api/sessions/${encodeURIComponent(id)}/chain`, { format: 'text' })}>Text report</a>
            </div>
            <Card title="Routing and fallback">
              {records(routing, (route) => (
                <Route route={route} />
              ))}
            </Card>
            <Card title="Timing">
              <Facts stacked facts={timingFacts(timing)} />
            </Card>
            <Card title="Phases">{timing.phases && <Phases phases={timing.phases} />}</Card>
            <Card title="Billing, as charged">
              {records(billing, (charge) => (
                <FieldList fields={charge} />
              ))}
            </Card>
            <Card title="Errors">
              {records(errors, ({ spanId, ...error }) => (
                <FieldList fields={error} />
              ))}
            </Card>
            <Card title="Environment">{environment && <FieldList fields={environment} />}</Card>
            <Card wide title="Model calls">
              {modelCalls.length > 0 && <ModelCalls calls={modelCalls} />}
            </Card>
            <Card wide title="Tool calls">
              {toolCalls.length > 0 && <ToolCalls calls={toolCalls} />}
            </Card>
          </div>
        </Scroll>
      )}
    </Loaded>
  )
}

function records<Item>(items: Item[], show: (item: Item) => ReactNode): ReactNode {
  if (items.length === 0) return null
  return (
    <>
      {[...items.slice(0, MAX_RECORDS).entries()].map(([index, item]) => (
        <div key={index} className="record stack">
          {show(item)}
        </div>
      ))}
      {items.length > MAX_RECORDS && <p className="muted">The text report has all {items.length}.</p>}
    </>
  )
}

function Route({ route: { fallbackChain, ...route } }: { route: Chain['routing'][number] }): ReactNode {
  if (!Array.isArray(fallbackChain)) return <FieldList fields={{ ...route, fallbackChain }} />
  const named = fallbackChain.indexOf(route.selectedModelId)
  const answered = named >= 0 ? named : Number(route.fallbackLevel) - 1
  return (
    <>
      <div className="line fallback-chain">
        {[...fallbackChain.entries()].map(([level, model]) => (
          <Fragment key={level}>
            {level > 0 && <IconArrowRight size={13} className="muted" aria-hidden />}
            <Tag tone={level === answered ? 'good' : level < answered ? 'bad' : 'plain'}>
              {level < answered ? <s>{oneLine(model, 48)}</s> : oneLine(model, 48)}
            </Tag>
          </Fragment>
        ))}
      </div>
      <FieldList fields={route} />
    </>
  )
}

function timingFacts(timing: Chain['timing']): Fact[] {
  const time = (ms?: number): ReactNode => ms !== undefined && formatDuration(ms)
  return [
    ['Total', time(timing.totalExecutionTime)],
    ['In model calls', time(timing.modelCallTime)],
    ['In tool calls', time(timing.toolExecutionTime)],
    ['First token', time(timing.firstTokenTime)],
    ['Streaming', time(timing.streamingDuration)],
    ['Tokens a second', timing.avgTokensPerSecond?.toFixed(1)],
  ]
}

function Phases({ phases }: { phases: Record<string, number> }): ReactNode {
  const entries = Object.entries(phases).slice(0, MAX_RECORDS)
  const longest = Math.max(1, ...entries.map(([, ms]) => ms))
  const bar = (ms: number): ReactNode => (
    <div className="phase">
      <div className="track">
        <div className="bar" data-type="node" style={{ width: `${(100 * ms) / longest}%` }} />
      </div>
      <span className="number">{formatDuration(ms)}</span>
    </div>
  )
  return <Facts stacked facts={entries.map(([name, ms]) => [name, bar(ms)])} />
}
