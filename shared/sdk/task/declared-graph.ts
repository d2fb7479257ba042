import type { NodeOptions } from '../api/task.js'

interface GraphNode {
  id: string
  name?: string
  dependsOn: readonly string[]
}

/** The graph of a task that names its nodes only as it reaches them. */
export class DeclaredGraph {
  readonly #nodes = new Map<string, GraphNode>()
  /** The finished nodes that no finished node depends on. */
  readonly #frontier = new Set<string>()
  #explicit = false

  start(id: string, { name, dependsOn }: NodeOptions): void {
    this.#explicit ||= dependsOn !== undefined
    if (!this.#nodes.has(id)) this.#nodes.set(id, { id, name, dependsOn: dependsOn ?? [...this.#frontier] })
  }

  finish(id: string): void {
    for (const parent of this.#nodes.get(id)?.dependsOn ?? []) this.#frontier.delete(parent)
    this.#frontier.add(id)
  }

  /** The nodes, unless the order in which they ran says all that is known. */
  nodes(): GraphNode[] | undefined {
    return this.#explicit ? [...this.#nodes.values()] : undefined
  }
}
