/** Which nodes of a workflow depend on which. A cycle does no harm: every walk visits a node once. */
export class NodeGraph {
  readonly #parents = new Map<string, string[]>()
  readonly #children = new Map<string, string[]>()

  /** Adds a node. One that is known already keeps its parents. */
  add(nodeId: string, parents: readonly string[]): void {
    if (this.#parents.has(nodeId)) return
    const others = parents.filter((parent) => parent !== nodeId)
    this.#parents.set(nodeId, others)
    for (const parent of others) {
      if (!this.#children.get(parent)?.push(nodeId)) this.#children.set(parent, [nodeId])
    }
  }

  has(nodeId: string): boolean {
    return this.#parents.has(nodeId)
  }

  get nodes(): string[] {
    return [...this.#parents.keys()]
  }

  /** A dependency on something that is no node counts for nothing. */
  parentsOf(nodeId: string): string[] {
    return this.#parents.get(nodeId)?.filter((parent) => this.has(parent)) ?? []
  }

  childrenOf(nodeId: string): readonly string[] {
    return this.#children.get(nodeId) ?? []
  }

  /** Nearest first. */
  ancestorsOf(nodeId: string): Set<string> {
    return reach(nodeId, (node) => this.parentsOf(node))
  }

  /** Nearest first. */
  descendantsOf(nodeId: string): Set<string> {
    return reach(nodeId, (node) => this.childrenOf(node))
  }
}

function reach(start: string, next: (node: string) => readonly string[]): Set<string> {
  const found = new Set([start])
  // A set's iterator also visits what is added meanwhile, which makes this a breadth-first walk.
  for (const node of found) for (const other of next(node)) found.add(other)
  found.delete(start)
  return found
}
