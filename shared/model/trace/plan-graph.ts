import { asId, asIds, asObject, asText, type Fields } from './fields.js'

/** One node of a workflow's plan. */
export interface PlannedNode {
  id: string
  name?: string
  task?: string
  dependsOn: string[]
}

const asList = (value: unknown): unknown[] => (Array.isArray(value) ? value : [])

function readNode(item: unknown): PlannedNode | undefined {
  const fields: Fields = asObject(item) ?? { id: item }
  const id = asId(fields.id ?? fields.nodeId ?? fields.node_id ?? fields.agentId)
  if (id === undefined) return undefined
  const dependsOn = asIds(fields.dependsOn ?? fields.depends_on) ?? []
  return { id, name: asText(fields.name), task: asText(fields.task), dependsOn }
}

/**
 * The nodes of a session's `workflow` with their dependencies. It reads a list of nodes, or an object that has one
 * as `nodes` or `agents`, with `dependsOn` on each node or `edges: [{ from, to }]` beside them.
 */
export function readPlanGraph(workflow: unknown): PlannedNode[] {
  const graph = asObject(workflow)
  const nodes = new Map<string, PlannedNode>()
  for (const item of asList(graph ? (graph.nodes ?? graph.agents) : workflow)) {
    const node = readNode(item)
    if (node) nodes.set(node.id, node)
  }
  for (const edge of asList(graph?.edges)) {
    const ends = asObject(edge)
    const [from, to] = ends ? [ends.from ?? ends.source, ends.to ?? ends.target].map(asId) : asList(edge).map(asId)
    if (from !== undefined && to !== undefined) nodes.get(to)?.dependsOn.push(from)
  }
  return [...nodes.values()].map((node) => ({ ...node, dependsOn: [...new Set(node.dependsOn)] }))
}
