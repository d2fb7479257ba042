import type { SnapshotMap } from './snapshot-map.js'

/** One node of a replay, and how its starting state is put together. */
export interface PlannedNode {
  nodeId: string
  /** The parent, run earlier in this replay, whose result it starts from. Without one, it has the first snapshot. */
  from?: string
  /**
   * The nodes whose latest results and writes are merged in: its other ancestors, and the siblings that had finished
   * before it in the first run, since it may have read what they left.
   */
  joins: string[]
}

export interface ReplayPlan {
  steps: PlannedNode[]
  /** Nodes that cannot run, each with an ancestor that has never finished. */
  blocked: { nodeId: string; needs: string }[]
}

/** @param isStale Whether a sibling's result comes from a state that has since been replaced. */
function joinsOf(map: SnapshotMap, nodeId: string, source: string, isStale: (node: string) => boolean): string[] {
  const inSource = map.graph.ancestorsOf(source).add(source).add(nodeId)
  const siblings = map.finishedBefore(nodeId).filter((node) => !isStale(node))
  const ancestors = [...map.graph.ancestorsOf(nodeId)].reverse()
  return [...new Set([...siblings, ...ancestors])].filter((node) => !inSource.has(node))
}

function firstStep(map: SnapshotMap, nodeId: string): PlannedNode {
  const start = map.starts.get(nodeId)
  if (!start?.replayed || start.after === undefined) return { nodeId, joins: [] }
  const below = map.graph.descendantsOf(start.after)
  const isStale = (node: string): boolean => below.has(node) && (map.outcomeOf(node)?.id ?? '') < start.id
  return { nodeId, joins: joinsOf(map, nodeId, start.after, isStale) }
}

/** The nodes with parents before children, and otherwise in the order in which they first finished. */
function inRunningOrder({ graph, finishOrder }: SnapshotMap, nodes: ReadonlySet<string>): string[] {
  const waiting = new Set([...finishOrder, ...graph.nodes].filter((node) => nodes.has(node)))
  const ordered: string[] = []
  const nextReady = (): string | undefined => {
    for (const node of waiting) if (graph.parentsOf(node).every((parent) => !waiting.has(parent))) return node
    // Only a cycle is left, or nothing.
    return waiting.values().next().value
  }
  for (let node = nextReady(); node !== undefined; node = nextReady()) {
    waiting.delete(node)
    ordered.push(node)
  }
  return ordered
}

/** What replaying a mapped node runs, in order. No steps means that the node itself is blocked. */
export function planNodes(map: SnapshotMap, nodeId: string, cascade: boolean): ReplayPlan {
  const first = firstStep(map, nodeId)
  const missing = first.joins.find((node) => !map.outcomeOf(node))
  if (missing !== undefined) return { steps: [], blocked: [{ nodeId, needs: missing }] }

  const plan: ReplayPlan = { steps: [first], blocked: [] }
  const position = new Map([[nodeId, 0]])
  const blockedBy = new Map<string, string>()
  const below = map.graph.descendantsOf(nodeId)
  const isStale = (node: string): boolean => below.has(node) && !position.has(node)
  for (const node of cascade ? inRunningOrder(map, below) : []) {
    const parents = map.graph.parentsOf(node)
    const from = plan.steps[Math.max(...parents.map((parent) => position.get(parent) ?? 0))]?.nodeId ?? nodeId
    const step = { nodeId: node, from, joins: joinsOf(map, node, from, isStale) }
    const needs =
      parents.map((parent) => blockedBy.get(parent)).find((blocker) => blocker !== undefined) ??
      step.joins.find((other) => !position.has(other) && !map.outcomeOf(other))
    if (needs === undefined) position.set(node, plan.steps.push(step) - 1)
    else {
      blockedBy.set(node, needs)
      plan.blocked.push({ nodeId: node, needs })
    }
  }
  return plan
}

/** What replaying all of these nodes runs, from the snapshot that was taken before `first`. */
export function planAllNodes(map: SnapshotMap, first: string, nodes: ReadonlySet<string>): ReplayPlan {
  const steps: PlannedNode[] = [{ nodeId: first, joins: [] }]
  const position = new Map([[first, 0]])
  const notRun = (node: string): boolean => !position.has(node)
  for (const nodeId of inRunningOrder(map, nodes)) {
    if (nodeId === first) continue
    const latest = Math.max(-1, ...map.graph.parentsOf(nodeId).map((parent) => position.get(parent) ?? -1))
    const from = steps[latest]?.nodeId
    const joins = joinsOf(map, nodeId, from ?? nodeId, notRun).filter((node) => position.has(node))
    position.set(nodeId, steps.push({ nodeId, from, joins }) - 1)
  }
  return { steps, blocked: [] }
}
