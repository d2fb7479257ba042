import { IconSitemap } from '@tabler/icons-react'
import { type ReactNode, useMemo } from 'react'
import { elapsed } from '../../../../shared/model/trace/fields.js'
import { formatCost, formatCount, formatDuration } from '../format/quantities.js'
import { Scroll } from '../lists/scroll.js'
import { Notice } from '../states/notices.js'
import { Status, toneOf } from '../states/status.js'
import { nodeOf } from './choose-step.js'
import { type GraphNode, graphNodes } from './graph-nodes.js'
import { BOX, layOutGraph } from './lay-out-graph.js'
import type { RunState } from './use-run.js'

/** Layout takes seconds beyond these, and nobody could read the result. */
const MAX_BOXES = 300
const MAX_EDGES = 900

/** The workflow as a graph, with parallel branches side by side and each node's status. */
export function WorkflowGraph({ run }: { run: RunState }): ReactNode {
  const { session, rows } = run.picture
  const all = useMemo(() => graphNodes(session.workflow, rows), [session.workflow, rows])
  const { nodes, shape } = useMemo(() => firstBoxes(all), [all])
  // The shape is text so that a change of status alone does not lay the graph out again.
  const layout = useMemo(() => layOutGraph(JSON.parse(shape)), [shape])
  if (nodes.length === 0) {
    return (
      <Notice icon={IconSitemap} title="No workflow yet">
        The graph appears once the run reports a plan or a step.
      </Notice>
    )
  }
  const current = nodes.some(({ row }) => row === run.selected) ? run.selected : nodeOf(run.selected)
  return (
    <div className="fill graph">
      {nodes.length < all.length && (
        <p className="pane-head muted">
          The first {nodes.length} of {formatCount(all.length)} nodes. The trace has them all.
        </p>
      )}
      <Scroll label="Workflow graph">
        <div className="graph-canvas" style={{ width: layout.width, height: layout.height }}>
          <svg width={layout.width} height={layout.height} aria-hidden="true">
            <marker id="arrow" viewBox="0 0 6 6" refX="5" refY="3" markerWidth="5" markerHeight="5" orient="auto">
              <path d="M0,0 L6,3 L0,6 z" />
            </marker>
            {layout.edges.map(({ from, to, path }) => (
              <path
                key={`${from}-${to}`}
                className="edge"
                d={path}
                markerEnd="url(#arrow)"
                data-taken={nodes[to]?.row && ''}
              />
            ))}
          </svg>
          {nodes.map(({ id, label, task, row }, index) => {
            const status = row?.span.status ?? (run.picture.fold.isFinal ? 'not run' : 'not started')
            const duration = elapsed(row?.span.startTime, row?.span.endTime)
            const cost = row && run.spendOf(row).cost
            return (
              <button
                key={id}
                ref={index === 0 ? bringIntoView : undefined}
                type="button"
                className="graph-node"
                style={{ ...BOX, left: layout.corners[index]?.x, top: layout.corners[index]?.y }}
                data-tone={toneOf(status)}
                aria-pressed={row !== undefined && row === current}
                disabled={!row}
                title={task}
                onClick={() => run.select(row?.span.id)}
              >
                <b className="clip">{label}</b>
                {task && <span className="clip muted">{task}</span>}
                <span className="line">
                  <Status status={status} />
                  <span className="grow clip number muted">
                    {[duration !== undefined && formatDuration(duration), cost && formatCost(cost)]
                      .filter(Boolean)
                      .join(' · ')}
                  </span>
                </span>
              </button>
            )
          })}
        </div>
      </Scroll>
    </div>
  )
}

/** A graph that is wider than its pane opens on its first node, and not on an empty corner. */
function bringIntoView(box: HTMLElement | null): void {
  box?.scrollIntoView({ inline: 'center', block: 'nearest' })
}

function firstBoxes(all: GraphNode[]): { nodes: GraphNode[]; shape: string } {
  let edges = 0
  const nodes = all.slice(0, MAX_BOXES).filter(({ after }) => {
    edges += after.length
    return edges <= MAX_EDGES
  })
  const places = new Map(nodes.map(({ id }, index) => [id, index]))
  const parents = nodes.map(({ id, after }) =>
    after.flatMap((parent) => (parent === id ? [] : (places.get(parent) ?? []))),
  )
  return { nodes, shape: JSON.stringify(parents) }
}
