import {
  type Budget,
  type Integration,
  type IntegrationNode,
  type IntegrationTask,
  type NodeRunner,
  SdkError,
  type ToolOptions,
} from '../../integration.js'
import { type Frame, frames } from './frame.js'
import { installHooks } from './install-hooks.js'
import { isPlain, lastMessage, pack, unpack } from './pack.js'
import { nextPart, nodeOfPart, partOfNode, type Start, startOf } from './parts.js'
import type { Config, Library, Pregel } from './types.js'
import { Watcher } from './watcher.js'

const FRAMEWORK = 'langgraph'
const RESUME = 'graph.resume'

/** What one call of `traceGraph` was given. */
export interface Tracing {
  integration: Integration
  name: string
  tools: Record<string, ToolOptions>
  budget?: Budget
}

/** Runs a graph as its class would, with every step of it in a frame. */
async function* iterate(frame: Frame, graph: Pregel, input: unknown, config: Config): AsyncGenerator<unknown> {
  const inner: AsyncGenerator<unknown> = Object.getPrototypeOf(graph)._streamIterator.call(graph, input, config)
  try {
    for (;;) {
      const { done, value } = await frames.run(frame, () => frame.scope.enter(() => inner.next()))
      if (done) return
      yield value
    }
  } finally {
    await inner.return(undefined)
  }
}

function watched({ callbacks = [], ...config }: Config, watcher: Watcher): Config {
  return {
    ...config,
    callbacks: Array.isArray(callbacks) ? [...callbacks, watcher] : callbacks.copy([watcher]),
  } as Config
}

/** A run's result: the answer's text if it ends with one, and otherwise its state. */
function outputOf(library: Library, { state, interrupts }: Watcher): unknown {
  if (interrupts) return { __interrupt__: pack(library, interrupts) }
  const last = lastMessage(library, state)
  if (isPlain(state) && state.structuredResponse !== undefined) return state.structuredResponse
  return last?.type === 'ai' && last.text !== '' ? last.text : pack(library, state)
}

/** Runs one part of a session as a node, and ends the session as the part ends. A replay's driver does that itself. */
async function* runPart(
  { integration, tools }: Tracing,
  library: Library,
  graph: Pregel,
  task: IntegrationTask,
  part: number,
  given?: { input: unknown; config: Config; start: Start },
): AsyncGenerator<unknown> {
  task.bind({ state: () => part })
  const node = task.startNode(nodeOfPart(part))
  const watcher = new Watcher()
  const frame = { integration, library, tools, scope: node, watcher, stamp: { taskId: task.taskId, part } }
  const abort = (reason: unknown): void => {
    node.fail(reason)
    task.abort(reason instanceof Error ? reason.message : String(reason))
  }
  const signal = given?.config.signal
  const onAbort = (): void => abort(signal?.reason)
  if (signal?.aborted) onAbort()
  signal?.addEventListener('abort', onAbort)
  let ended = false
  try {
    const { prefix, ...start } = await recordStart(node, part, given?.start)
    const { input, config } = given ?? restore(library, start)
    yield* iterate({ ...frame, path: { of: node, prefix } }, graph, input, watched(config, watcher))
    const output = outputOf(library, watcher)
    node.complete(output)
    if (watcher.interrupts) task.status('paused')
    else if (task.mode !== 'replay') task.complete(output)
    ended = true
  } catch (error) {
    ended = true
    node.fail(error)
    if (task.mode !== 'replay') task.fail(task.stopped ?? error)
    throw task.stopped ?? error
  } finally {
    signal?.removeEventListener('abort', onAbort)
    if (!ended) abort(new Error('The stream was cancelled.'))
  }
}

/** The first part starts from the session's variables. A replay hands those on, so a later part has a command. */
async function recordStart(
  node: IntegrationNode,
  part: number,
  start: Start | undefined,
): Promise<Start & { prefix: string }> {
  if (part === 0) return { ...(start ?? (Object.fromEntries(node.variables) as unknown as Start)), prefix: node.nodeId }
  return node.command(RESUME, undefined, () => {
    if (start) return { ...start, prefix: `${node.nodeId}:${crypto.randomUUID().slice(0, 8)}` }
    throw new SdkError('not_recorded', 'What the graph was resumed with is not on record.')
  })
}

function restore(
  library: Library,
  { input, configurable, context, options }: Start,
): { input: unknown; config: Config } {
  return { input: unpack(library, input), config: { ...options, configurable, context } }
}

/** One invocation of a traced graph. Inside a task or node it belongs to that, and otherwise it is a session. */
export async function* runGraph(
  tracing: Tracing,
  graph: Pregel,
  input: unknown,
  config: Config = {},
): AsyncGenerator<unknown> {
  const { integration, name, tools } = tracing
  const library = await installHooks(graph)
  const scope = integration.current()
  if (scope) {
    const outer = frames.getStore()
    if (outer?.scope.task === scope.task) {
      return yield* iterate({ ...outer, scope, tools: { ...outer.tools, ...tools } }, graph, input, config)
    }
    const watcher = new Watcher()
    return yield* iterate({ integration, library, tools, scope, watcher }, graph, input, watched(config, watcher))
  }
  const configurable = { ...graph.config?.configurable, ...config.configurable }
  const start = startOf(library, input, { ...graph.config, ...config, configurable })
  // If the checkpointer fails here, it does so again in the run, which records it.
  const next = await nextPart(library, graph, input, configurable).catch(() => undefined)
  const { taskId, part } = next ?? { taskId: configurable.taskId, part: 0 }
  const task = integration.startTask({
    taskId,
    agentId: name,
    agentName: name,
    framework: FRAMEWORK,
    budget: tracing.budget,
    conversationId: configurable.thread_id === undefined ? undefined : String(configurable.thread_id),
    ...(part === 0 && { input: lastMessage(library, input)?.text || start.input, variables: { ...start } }),
  })
  const ids = Array.from({ length: part + 1 }, (_, index) => nodeOfPart(index))
  task.declare({ name, nodes: ids.map((id, index) => ({ id, dependsOn: index === 0 ? [] : [ids[index - 1]] })) })
  yield* runPart(tracing, library, graph, task, part, { input, config, start })
}

/** Replays and resumes the sessions of a graph, by running a part again from its start. */
export function createRunner(tracing: Tracing, graph: Pregel): NodeRunner {
  async function run(task: IntegrationTask, part: number): Promise<unknown> {
    const chunks = runPart(tracing, await installHooks(graph), graph, task, part)
    while (!(await chunks.next()).done);
    return task.results.get(nodeOfPart(part))
  }
  return {
    accepts: ({ framework, name }) => framework === FRAMEWORK && name === tracing.name,
    runNode(task, nodeId) {
      const part = partOfNode(nodeId)
      if (part !== undefined) return run(task, part)
      const advice = 'Replay the session, or name one of its calls in "from".'
      throw new SdkError('node_not_served', `The node "${nodeId}" of a LangGraph graph cannot run by itself. ${advice}`)
    },
    resume: (task) => run(task, Number(task.restored?.state ?? 0)),
  }
}
