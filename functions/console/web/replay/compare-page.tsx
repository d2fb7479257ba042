import { Autocomplete } from '@mantine/core'
import { IconArrowsLeftRight, IconColumns2 } from '@tabler/icons-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import type { SessionDiff } from '../../../../shared/model/diff/diff-schema.js'
import { useAnswer } from '../data/use-answer.js'
import { Scroll } from '../lists/scroll.js'
import { runHref } from '../navigation/paths.js'
import { useParamText } from '../navigation/use-param-text.js'
import { setParams, useParams } from '../navigation/use-params.js'
import { IconButton } from '../shell/icon-button.js'
import { PageTitle } from '../shell/page-title.js'
import { Loaded } from '../states/loaded.js'
import { Notice } from '../states/notices.js'
import { Status } from '../states/status.js'
import { Measured, NodeComparison, whileAtWork } from './node-comparison.js'

/** Two runs side by side, node by node. */
export function ComparePage(): ReactNode {
  const { a = '', b = '' } = useParams()
  const diff = useAnswer('getDiffSummary', [a, b], {
    enabled: a !== '' && b !== '',
    refetchInterval: whileAtWork,
  })
  return (
    <>
      <PageTitle>Compare runs</PageTitle>
      <div className="toolbar">
        <RunPicker name="a" label="Run A" />
        <IconButton icon={IconArrowsLeftRight} label="Swap the runs" onClick={() => setParams({ a: b, b: a })} />
        <RunPicker name="b" label="Run B" />
      </div>
      {a && b ? (
        <Loaded query={diff} what="the comparison">
          {(data) => <Comparison diff={data} />}
        </Loaded>
      ) : (
        <Notice icon={IconColumns2} title="Choose two runs">
          Pick a recent run for each side, or paste its ID.
        </Notice>
      )}
    </>
  )
}

function RunPicker({ name, label }: { name: string; label: string }): ReactNode {
  const recent = useAnswer('listSessions', [{ limit: 100 }]).data?.sessions ?? []
  const inputs = new Map(recent.map(({ id, input }) => [id, input]))
  const option = (id: string): ReactNode => (
    <span className="clip">
      {id} <span className="muted">{inputs.get(id)}</span>
    </span>
  )
  return (
    <Autocomplete
      className="grow"
      aria-label={label}
      placeholder={label}
      data={[...inputs.keys()]}
      renderOption={({ option: { value } }) => option(value)}
      {...useParamText(name)}
    />
  )
}

function Comparison({ diff: { a, b, delta, nodes, firstDivergence } }: { diff: SessionDiff }): ReactNode {
  const diverging = nodes.find(({ nodeId }) => nodeId === firstDivergence?.nodeId)
  const head = (run: SessionDiff['a'], change?: SessionDiff['delta']): ReactNode => (
    <div className="stack">
      <div className="line wrap">
        <Status status={run.status} />
        <Link href={runHref(run.sessionId)} className="clip">
          {run.sessionId}
        </Link>
      </div>
      <Measured measures={run} delta={change} />
    </div>
  )
  return (
    <Scroll label="Comparison">
      <div className="cards single">
        <div className="card">
          <div className="side-by-side">
            <div className="side-label">Whole run</div>
            {head(a)}
            {head(b, delta)}
          </div>
        </div>
        <p className="callout" data-tone={firstDivergence ? 'warn' : 'good'}>
          {firstDivergence
            ? `First divergence, in ${diverging?.label ?? firstDivergence.nodeId}: ${firstDivergence.summary}`
            : 'Both runs did the same.'}
        </p>
        {nodes.map((node) => (
          <NodeComparison
            key={node.nodeId}
            node={node}
            runs={[a.sessionId, b.sessionId]}
            startsOpen={node === diverging || (nodes.length <= 8 && node.change === 'changed')}
          />
        ))}
      </div>
    </Scroll>
  )
}
