import { type Budget, integrate, type NodeRunner, SdkError, type ToolOptions, type Tracer } from '../../integration.js'
import { frames } from './frame.js'
import { installHooks, requireMethod } from './install-hooks.js'
import { createRunner, runGraph, type Tracing } from './run-graph.js'
import type { Config, Pregel } from './types.js'

export interface TraceGraphOptions {
  /** The agent's name. A worker replays the sessions that were recorded under it. */
  name: string
  /** By the tool's name, such as `{ refund: { requiresConfirmation: true } }`. */
  tools?: Record<string, ToolOptions>
  /** For each run, over the tracer's. */
  budget?: Budget
}

/** A compiled graph, or what `createAgent` returns. */
interface Traceable {
  withConfig(config: never): unknown
}

function pregelOf(graph: unknown): Pregel | undefined {
  const { graph: inner } = (graph ?? {}) as { graph?: unknown }
  return [graph, inner].find(
    (one): one is Pregel => (one as Pregel)?.lg_is_pregel === true && 'nodes' in (one as Pregel),
  )
}

/** Not enumerable, because LangGraph copies a graph by spreading it. */
function define(owner: object, method: string, value: unknown): void {
  Object.defineProperty(owner, method, { value, writable: true, configurable: true })
}

/** Inside a task, reading or changing the thread must be as safe to replay as a run is. */
function traceThreadAccess(
  { integration, tools }: Tracing,
  graph: Pregel,
  method: 'getState' | 'bulkUpdateState',
): void {
  const original = graph[method].bind(graph)
  define(graph, method, async (...args: unknown[]) => {
    const scope = integration.current()
    if (!scope || frames.getStore()) return original(...args)
    return frames.run({ integration, library: await installHooks(graph), tools, scope }, original, ...args)
  })
}

/** A traced copy, whose own copies are traced too. */
function copyOf(tracing: Tracing, original: Traceable, config: Config, runner?: NodeRunner): Traceable {
  const copy: Traceable = Object.getPrototypeOf(original).withConfig.call(original, config)
  const graph = pregelOf(copy) as Pregel
  // An agent's copy is built from its options, without what has been set on it since.
  const { checkpointer, store } = pregelOf(original) as Pregel
  Object.assign(graph, { checkpointer, store })
  const replays = runner ?? createRunner(tracing, graph)
  define(graph, '_streamIterator', (input: unknown, options?: Config) => runGraph(tracing, graph, input, options))
  traceThreadAccess(tracing, graph, 'getState')
  traceThreadAccess(tracing, graph, 'bulkUpdateState')
  for (const owner of [graph, copy])
    define(owner, 'withConfig', (more: Config) => copyOf(tracing, owner, more, replays))
  if (runner) tracing.integration.attachRunner(runner, copy)
  else tracing.integration.addRunner(replays, copy)
  return copy
}

/**
 * A copy of a compiled graph, or of an agent from `createAgent`, whose runs are recorded and can be replayed.
 * It makes this process a worker for those replays.
 *
 * @example const graph = traceGraph(tracer, builder.compile(), { name: 'support' })
 */
export function traceGraph<Graph extends Traceable>(tracer: Tracer, graph: Graph, options: TraceGraphOptions): Graph {
  const pregel = pregelOf(graph)
  if (!pregel) throw new SdkError('invalid_options', 'traceGraph takes what compile() or createAgent() returned.')
  const { name, tools = {}, budget } = options ?? {}
  if (typeof name !== 'string' || name === '') {
    throw new SdkError('invalid_options', 'traceGraph needs a name, as in traceGraph(tracer, graph, { name }).')
  }
  for (const method of ['_streamIterator', '_resolveCheckpointer', '_defaults', 'getState', 'bulkUpdateState']) {
    requireMethod(pregel, 'Pregel', method)
  }
  return copyOf({ integration: integrate(tracer), name, tools, budget }, graph, {}) as Graph
}
