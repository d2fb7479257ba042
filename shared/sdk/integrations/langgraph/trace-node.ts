import { overlay } from '../overlay.js'
import { type Frame, frames, scopeOf } from './frame.js'
import { pack, unpack } from './pack.js'
import { packSignal } from './signals.js'
import type { Config, GraphNode, Runnable } from './types.js'

/** The node that stands for a whole run. A replay runs it, and with it the graph's own nodes. */
export const MAIN = 'main'

const STORE_METHODS = { get: true, search: true, listNamespaces: true, put: false, delete: false, batch: false }

/** The graph's long-term store, with each use a command: a replay reads what the run read, and writes nothing twice. */
function traceStore(frame: Frame, store: object): object {
  const methods = Object.entries(STORE_METHODS).map(([method, readOnly]) => [
    method,
    async (...args: unknown[]): Promise<unknown> => {
      const { library } = frame
      const use = async (): Promise<unknown> => pack(library, await Reflect.get(store, method).apply(store, args))
      return unpack(library, await scopeOf(frame).command(`store.${method}`, pack(library, args), use, { readOnly }))
    },
  ])
  return overlay(store, Object.fromEntries(methods))
}

async function runNode(frame: Frame, code: Runnable, input: unknown, given: Config = {}): Promise<unknown> {
  const config = given.store ? { ...given, store: traceStore(frame, given.store) } : given
  // The calls of a graph that a tool runs must stay that tool's, so that its record covers them.
  if (frame.tool) return code.invoke(input, config)
  const scope = scopeOf(frame)
  const { task } = scope
  const parent = scope === frame.path?.of ? frame.path.prefix : (scope.nodeId ?? MAIN)
  const name = String(config.metadata?.langgraph_node)
  // A node's name cannot hold a bar, so no two paths give one id.
  const node = task.startNode(parent === MAIN && name !== MAIN ? name : `${parent}|${name}`, { name })
  let update: unknown
  try {
    update = await node.enter(() => code.invoke(input, config))
  } catch (error) {
    const signal = packSignal(frame.library, error)
    if (signal) node.complete(signal)
    else node.fail(error)
    throw task.stopped ?? error
  }
  node.complete(pack(frame.library, update))
  return update
}

/** Records each run of a node, with its outgoing edges, in whichever graph or subgraph. */
export function traceNode(getNode: GraphNode['getNode']): GraphNode['getNode'] {
  return function (this: GraphNode) {
    const code = getNode.call(this)
    const frame = frames.getStore()
    if (!code || !frame || this.tags?.includes('langsmith:hidden')) return code
    return overlay(code, { invoke: (input: unknown, config?: Config) => runNode(frame, code, input, config) })
  }
}
