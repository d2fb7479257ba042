import type { NodeDefinition, NodeFunction } from '../api/tracer.js'
import { SdkError } from '../sdk-error.js'

export interface GraphNode extends NodeDefinition {
  id: string
  dependsOn: readonly string[]
}

/**
 * An agent's nodes, each after those it depends on.
 *
 * @throws SdkError that names the node which has no code, depends on one that does not exist, or is in a cycle.
 */
export function readGraph(agent: string, definitions: Record<string, NodeDefinition | NodeFunction>): GraphNode[] {
  const refuse = (problem: string): never => {
    throw new SdkError('invalid_agent', `The agent "${agent}" ${problem}.`)
  }
  let waiting = Object.entries(definitions ?? {}).map(([id, definition]): GraphNode => {
    const node = typeof definition === 'function' ? { run: definition } : definition
    if (typeof node?.run !== 'function') refuse(`has no run function for the node "${id}"`)
    const dependsOn = node.dependsOn ?? []
    if (!Array.isArray(dependsOn)) refuse(`needs a list as dependsOn of the node "${id}"`)
    for (const parent of dependsOn) {
      if (!Object.hasOwn(definitions, parent)) refuse(`has no node "${parent}", on which "${id}" depends`)
    }
    return { ...node, id, dependsOn }
  })
  if (waiting.length === 0) refuse('has no nodes')
  const ordered = new Map<string, GraphNode>()
  while (waiting.length > 0) {
    for (const node of waiting) if (node.dependsOn.every((id) => ordered.has(id))) ordered.set(node.id, node)
    const rest = waiting.filter(({ id }) => !ordered.has(id))
    if (rest.length === waiting.length)
      refuse(`has a cycle among the nodes ${rest.map(({ id }) => `"${id}"`).join(', ')}`)
    waiting = rest
  }
  return [...ordered.values()]
}
