import type { TreeRow } from '../../../../shared/trace/flatten.js'
import { readPlanGraph } from '../../../../shared/trace/plan-graph.js'
import { labelOf } from '../../../../shared/trace/span.js'

/** A box of the workflow graph. */
export interface GraphNode {
  id: string
  label: string
  task?: string
  /** The ids of the boxes that lead to it. */
  after: string[]
  /** Its step, once it has started. */
  row?: TreeRow
}

/** The boxes of a run's graph: its plan, or without one its steps, joined in the order that they ran. */
export function graphNodes(workflow: unknown, rows: readonly TreeRow[]): GraphNode[] {
  const plan = readPlanGraph(workflow)
  if (plan.length === 0) return inferred(rows)
  const started = new Map(rows.filter(({ span }) => span.type === 'node').map((row) => [row.span.nodeId, row]))
  const planned = plan.map(({ id, name, task, dependsOn }) => {
    const row = started.get(id)
    started.delete(id)
    return { id, label: name ?? (row ? labelOf(row.span) : id), task, after: dependsOn, row }
  })
  const unplanned = [...started.values()].map((row) => {
    const parentId = row.parent?.span.nodeId
    return { ...boxOf(row, parentId === undefined ? [] : [parentId]), id: row.span.nodeId ?? row.span.id }
  })
  return [...planned, ...unplanned]
}

function boxOf(row: TreeRow, after: string[]): GraphNode {
  return { id: row.span.id, label: labelOf(row.span), after, row }
}

/** Among siblings, steps that overlap in time are one parallel stage, and each stage follows the one before. */
function inferred(rows: readonly TreeRow[]): GraphNode[] {
  const nodes = rows.filter(({ span }) => span.type === 'node')
  const steps = new Set(nodes.length > 1 ? nodes : rows.slice(1))
  const stages = new Map<TreeRow | undefined, { before: string[]; current: string[]; end: number }>()
  return [...steps].map((row) => {
    const { span, parent } = row
    const first = parent && steps.has(parent) ? [parent.span.id] : []
    const stage = stages.get(parent) ?? { before: [], current: first, end: 0 }
    stages.set(parent, stage)
    if ((span.startTime ?? span.endTime ?? 0) >= stage.end) Object.assign(stage, { before: stage.current, current: [] })
    stage.current.push(span.id)
    stage.end = Math.max(stage.end, span.endTime ?? Number.POSITIVE_INFINITY)
    return boxOf(row, stage.before)
  })
}
