import {
  IconChevronRight,
  IconFold,
  IconLayoutBottombarCollapse,
  IconLayoutBottombarExpand,
  IconSelector,
} from '@tabler/icons-react'
import { type ReactNode, useEffect, useEffectEvent, useMemo, useState } from 'react'
import type { TreeRow } from '../../../../shared/model/trace/flatten.js'
import { readPlanGraph } from '../../../../shared/model/trace/plan-graph.js'
import type { Span } from '../../../../shared/model/trace/span.js'
import { readTurns } from '../content/read-messages.js'
import { oneLine, unwrapResult } from '../content/values.js'
import { exactCost, formatCost, formatShortCount } from '../format/quantities.js'
import { SelectList } from '../lists/select-list.js'
import { IconButton } from '../shell/icon-button.js'
import { indentOf, StepName } from './step-name.js'
import type { RunState } from './use-run.js'
import { revealing, visibleRows } from './visible-rows.js'

/** The foldable tree of steps, with what each gave and what it cost together with everything below it. */
export function ExecutionTree({ run, onCollapse }: { run: RunState; onCollapse: () => void }): ReactNode {
  const { selected, isFollowing } = run
  const [folded, setFolded] = useState<ReadonlySet<string>>(new Set())
  const rows = useMemo(() => visibleRows(run.rows, folded), [run.rows, folded])

  const reveal = useEffectEvent(() => setFolded(revealing(selected, folded)))
  const chosenId = isFollowing ? undefined : selected.span.id
  useEffect(() => {
    if (chosenId !== undefined) reveal()
  }, [chosenId])

  const isOpen = (row: TreeRow): boolean => row.childCount > 0 && !folded.has(row.span.id)
  const toggle = ({ span }: TreeRow): void => {
    const next = new Set(folded)
    if (!next.delete(span.id)) next.add(span.id)
    setFolded(next)
  }
  const foldAll = (): void => {
    const isGroup = ({ span }: TreeRow): boolean => span.type !== 'job' && span.type !== 'plan'
    setFolded(new Set(run.rows.filter((row) => row.childCount > 0 && isGroup(row)).map(({ span }) => span.id)))
  }
  const keys = {
    ArrowLeft: () => (isOpen(selected) ? toggle(selected) : run.select((selected.parent ?? selected).span.id)),
    ArrowRight: () => {
      if (folded.has(selected.span.id)) toggle(selected)
      else if (selected.childCount > 0) run.move(1)
    },
  }

  return (
    <section className="fill tree" aria-label="Execution tree">
      <div className="pane-head tree-columns">
        <div className="line">
          <IconButton small icon={IconLayoutBottombarCollapse} label="Collapse the tree" onClick={onCollapse} />
          <h2 className="eyebrow clip">Execution tree</h2>
          <IconButton small icon={IconFold} label="Fold all" onClick={foldAll} />
          <IconButton small icon={IconSelector} label="Unfold all" onClick={() => setFolded(new Set())} />
        </div>
        <span className="eyebrow wide-only">Result</span>
        <span className="eyebrow number">Tokens</span>
        <span className="eyebrow number">Cost</span>
      </div>
      <SelectList
        role="tree"
        label="Execution tree"
        items={rows}
        selected={rows.indexOf(selected)}
        following={isFollowing}
        onSelect={(row) => run.select(row.span.id)}
        keys={keys}
        attributes={(row) => ({
          className: 'row tree-columns',
          'aria-level': row.depth + 1,
          'aria-expanded': row.childCount > 0 ? isOpen(row) : undefined,
        })}
      >
        {(row) => {
          const { usage, cost, unpriced_calls } = run.spendOf(row)
          return (
            <>
              <div className="line step" style={{ paddingLeft: indentOf(row) }}>
                <span className="twisty" aria-hidden onClick={() => toggle(row)}>
                  {row.childCount > 0 && <IconChevronRight size={13} className="chevron" />}
                </span>
                <StepName row={row} />
              </div>
              <span className="clip result wide-only" data-status={row.span.status}>
                {resultOf(row.span)}
              </span>
              <span className="number muted">
                {usage?.totalTokens !== undefined && formatShortCount(usage.totalTokens)}
              </span>
              <span className="number muted clip" title={cost && exactCost(cost)}>
                {cost ? formatCost(cost) : unpriced_calls && 'unpriced'}
              </span>
            </>
          )
        }}
      </SelectList>
    </section>
  )
}

/** What is left of the tree while it is collapsed. */
export function CollapsedTree({ onExpand }: { onExpand: () => void }): ReactNode {
  return (
    <div className="pane-head tree-bar">
      <IconButton small icon={IconLayoutBottombarExpand} label="Expand the tree" onClick={onExpand} />
      <h2 className="eyebrow">Execution tree</h2>
    </div>
  )
}

/** A step's outcome on one line. While text streams, its newest words. */
function resultOf({ type, status, error, content }: Span): string {
  if (error) return oneLine(error)
  const streamed = content?.text || content?.thinking
  if (status === 'running' && streamed) return oneLine(Array.from(streamed.slice(-240)).slice(-110).join(''))
  const output = content?.output ?? content?.text
  if (output === undefined) return ''
  if (type === 'tool') return oneLine(unwrapResult(output))
  const planned = type === 'plan' ? readPlanGraph(output) : []
  if (planned.length > 0) return oneLine(planned.map(({ id, name }) => name ?? id).join(', '))
  const parts = readTurns(output, 'assistant').flatMap((turn) => turn.parts)
  const said = parts.flatMap((part) =>
    part.kind === 'text' ? part.text : part.kind === 'call' ? `→ ${part.name}` : [],
  )
  return oneLine(said.length > 0 ? said.join(' ') : output)
}
