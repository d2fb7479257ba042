import type { TreeRow } from '../../../../shared/model/trace/flatten.js'
import { readPlanGraph } from '../../../../shared/model/trace/plan-graph.js'
import { labelOf } from '../../../../shared/model/trace/span.js'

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

/** A step, with the latest stage of its children: those that overlap in time, and what they all follow. */
interface Scope {
  id?: string
  stage: Scope[]
  follows: string[]
  end: number
}

/** The steps with which a stage ends: its own, or those of the last stages inside them. */
function exitsOf(stage: Scope[]): string[] {
  const pending = [...stage]
  for (const scope of pending) for (const inner of scope.stage) pending.push(inner)
  return pending.flatMap(({ id, stage: inner }) => (inner.length === 0 && id !== undefined ? id : []))
}

/** Steps that overlap in time are parallel; any other follows all that ended before it in the same parent. */
function inferred(rows: readonly TreeRow[]): GraphNode[] {
  const nodeCount = rows.filter(({ span }) => span.type === 'node').length
  const isBox = ({ span }: TreeRow): boolean => (nodeCount > 1 ? span.type === 'node' : span.type !== 'job')
  const top: Scope = { stage: [], follows: [], end: 0 }
  const scopes = new Map<TreeRow | undefined, Scope>()
  return rows.flatMap((row) => {
    const { id, startTime, endTime } = row.span
    const outer = scopes.get(row.parent) ?? top
    const own = isBox(row) ? { id, stage: [], follows: [id], end: 0 } : outer
    scopes.set(row, own)
    if (own === outer) return []
    if (outer.stage.length > 0 && (startTime ?? endTime ?? 0) >= outer.end) {
      outer.follows = exitsOf(outer.stage)
      outer.stage = []
    }
    outer.stage.push(own)
    outer.end = Math.max(outer.end, endTime ?? Number.POSITIVE_INFINITY)
    return boxOf(row, outer.follows)
  })
}
