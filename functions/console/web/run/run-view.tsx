import { Tabs } from '@mantine/core'
import { useLocalStorage } from '@mantine/hooks'
import type { ReactNode } from 'react'
import type { Session } from '../../../../shared/model/trace/session.js'
import { ScoringNotices } from '../evaluate/scoring-notices.js'
import { Split, useIsNarrow } from '../lists/split.js'
import { useKeys } from '../navigation/use-keys.js'
import { setParams, useParams } from '../navigation/use-params.js'
import { OpenReplayEditor, useReplayFromHere } from '../replay/replay-buttons.js'
import { AfterPaint } from '../states/after-paint.js'
import { CrashBoundary } from '../states/crash-boundary.js'
import { Loading } from '../states/notices.js'
import { onDemand } from '../states/on-demand.js'
import { failedSteps } from './choose-step.js'
import { CollapsedTree, ExecutionTree } from './execution-tree.js'
import type { RunFeed } from './run-feed.js'
import { RunHeader } from './run-header.js'
import { Matches, RunSearch } from './run-search.js'
import { Scrubber } from './scrubber.js'
import { StepDetail } from './step-detail.js'
import { Timeline } from './timeline.js'
import { type RunState, useRun } from './use-run.js'

const loading = (): ReactNode => <Loading label="Loading the tab" />
const Transcript = onDemand(() => import('../transcript/transcript.js'), 'Transcript', loading)
const ChainPanel = onDemand(() => import('./chain-panel.js'), 'ChainPanel', loading)
const EventLog = onDemand(() => import('./event-log.js'), 'EventLog', loading)
const NodeStates = onDemand(() => import('../replay/node-states.js'), 'NodeStates', loading)
const ReplayTree = onDemand(() => import('../replay/replay-tree.js'), 'ReplayTree', loading)
const WorkflowGraph = onDemand(() => import('./workflow-graph.js'), 'WorkflowGraph', loading)
const ContextChart = onDemand(() => import('./context-chart.js'), 'ContextChart', loading)
const ReplayBanner = onDemand(() => import('../replay/replay-banner.js'), 'ReplayBanner')

interface Tab {
  name: string
  label: string
  Panel: (props: { run: RunState }) => ReactNode
  /** Whether it is drawn from the picture, and so follows the slider. */
  scrubs?: boolean
}

const TRACE: Tab = { name: 'trace', label: 'Trace', Panel: TracePanel, scrubs: true }
const TABS: Tab[] = [
  TRACE,
  { name: 'transcript', label: 'Transcript', Panel: Transcript, scrubs: true },
  { name: 'context', label: 'Context', Panel: ContextChart, scrubs: true },
  { name: 'graph', label: 'Graph', Panel: GraphPanel, scrubs: true },
  { name: 'chain', label: 'Chain', Panel: ChainPanel },
  { name: 'events', label: 'Events', Panel: EventLog, scrubs: true },
  { name: 'state', label: 'State', Panel: NodeStates },
  { name: 'replays', label: 'Replays', Panel: ReplayTree },
]

function tabNamed(name: string | null | undefined): Tab {
  return TABS.find((tab) => tab.name === name) ?? TRACE
}

/** A run that has at least one event: its header, its tabs and its keys. */
export function RunView({ feed, count, summary }: { feed: RunFeed; count: number; summary?: Session }): ReactNode {
  const run = useRun(feed, count, summary)
  const params = useParams()
  const tab = tabNamed(params.tab)
  const replay = useReplayFromHere(run)

  const open = (name: string | null): void => {
    const next = tabNamed(name)
    setParams({ tab: next === TRACE ? undefined : next.name, at: next.scrubs ? params.at : undefined }, { push: true })
  }
  const showError = (): void => {
    const failed = failedSteps(run.latest)
    const step = failed[(failed.indexOf(params.step ?? '') + 1) % failed.length]
    if (step !== undefined) setParams({ step, at: undefined, tab: tab.name === 'graph' ? 'graph' : undefined })
  }
  useKeys({
    j: () => run.move(1),
    k: () => run.move(-1),
    e: showError,
    l: run.follow,
    r: () => replay?.(),
  })

  return (
    <>
      <RunHeader run={run} onShowError={showError} />
      {summary?.replayOf !== undefined && <ReplayBanner sessionId={summary.id} originalId={summary.replayOf} />}
      {!run.isLive && <ScoringNotices sessionId={feed.sessionId} />}
      <Tabs className="fill" value={tab.name} onChange={open}>
        <div className="tab-bar">
          <Tabs.List aria-label="Views of the run">
            {TABS.map(({ name, label }) => (
              <Tabs.Tab key={name} value={name}>
                {label}
              </Tabs.Tab>
            ))}
          </Tabs.List>
          <RunSearch />
          {tab.scrubs && <Scrubber run={run} />}
        </div>
        <Tabs.Panel key={tab.name} value={tab.name} className="fill">
          <CrashBoundary>
            <tab.Panel run={run} />
          </CrashBoundary>
        </Tabs.Panel>
      </Tabs>
      <OpenReplayEditor run={run} />
    </>
  )
}

function TracePanel({ run }: { run: RunState }): ReactNode {
  const isNarrow = useIsNarrow()
  const { find } = useParams()
  const [isCollapsed, setCollapsed] = useLocalStorage({
    key: 'tracewire-tree-collapsed',
    defaultValue: false,
    getInitialValueInEffect: false,
  })
  const steps = (
    <Split share={isNarrow ? 38 : 48}>
      {find ? <Matches run={run} text={find} /> : <Timeline run={run} />}
      <StepDetail run={run} />
    </Split>
  )
  if (isCollapsed) {
    return (
      <div className="fill">
        {steps}
        <CollapsedTree onExpand={() => setCollapsed(false)} />
      </div>
    )
  }
  return (
    <Split stacked share={isNarrow ? 80 : 70}>
      {steps}
      <AfterPaint>
        <ExecutionTree run={run} onCollapse={() => setCollapsed(true)} />
      </AfterPaint>
    </Split>
  )
}

function GraphPanel({ run }: { run: RunState }): ReactNode {
  return (
    <Split share={58}>
      <WorkflowGraph run={run} />
      <StepDetail run={run} />
    </Split>
  )
}
