import type { Core, CoreRunner } from '../api/core.js'
import type { IntegrationNode, IntegrationTask } from '../api/integration.js'
import type { Scope, Task, TaskNode } from '../api/task.js'
import type { Agent, AgentFunction, AgentRun, NodeDefinition, NodeFunction, RunOptions } from '../api/tracer.js'
import { type GraphNode, readGraph } from './read-graph.js'
import { runTask } from './run-task.js'
import { attachRunner } from './runner-of.js'

function runNode(task: IntegrationTask, { id, name, dependsOn, run }: GraphNode): Promise<unknown> {
  return task.startNode(id, { name, dependsOn }).run((node) => run(node as TaskNode))
}

/** Runs the nodes that have no result yet, side by side where the graph allows. After a failure none starts. */
async function runGraph(task: IntegrationTask, nodes: readonly GraphNode[]): Promise<unknown> {
  const runs = new Map<string, Promise<void>>()
  const errors: unknown[] = []
  const runWhenReady = async (node: GraphNode): Promise<void> => {
    await Promise.all(node.dependsOn.map((id) => runs.get(id)))
    try {
      if (errors.length === 0 && !task.results.has(node.id)) await runNode(task, node)
    } catch (error) {
      errors.push(error)
    }
  }
  for (const node of nodes) runs.set(node.id, runWhenReady(node))
  await Promise.all(runs.values())
  if (errors.length > 0) throw errors[0]
  return task.results.get((nodes.at(-1) as GraphNode).id)
}

function stopOnAbort(task: IntegrationTask, signal: AbortSignal | undefined): () => void {
  const stop = (): void => {
    const reason =
      signal?.reason instanceof Error ? signal.reason : new DOMException(String(signal?.reason), 'AbortError')
    task.abort(reason.message)
    task.stop(reason)
  }
  if (signal?.aborted) stop()
  signal?.addEventListener('abort', stop, { once: true })
  return () => signal?.removeEventListener('abort', stop)
}

/** The id of the one node of an agent that is a function. */
const MAIN = 'main'

/** A node as the task that a function expects. Its calls are the node's even where the async context is lost. */
function asTask(node: IntegrationNode): Task {
  const { task } = node
  const rest: Omit<Task, keyof Scope> = {
    node: async (id, run, options) => task.startNode(id, options).run((inner) => run(inner)),
    describe: (details) => task.describe(details),
    complete: (output) => task.complete(output),
    fail: (error) => task.fail(error),
    abort: (reason) => task.abort(reason),
  }
  return new Proxy(node, {
    get(target, key): unknown {
      const value: unknown = Object.hasOwn(rest, key) ? Reflect.get(rest, key) : Reflect.get(target, key)
      return typeof value === 'function' ? value.bind(target) : value
    },
  }) as IntegrationNode & Task
}

/** See `Tracer.agent`. */
export function defineAgent(
  core: Core,
  name: string,
  code: AgentFunction | Record<string, NodeDefinition | NodeFunction>,
): Agent {
  const main = (run: AgentFunction): NodeDefinition => ({ run: (node) => run(asTask(node as IntegrationNode)) })
  const nodes = readGraph(name, typeof code === 'function' ? { [MAIN]: main(code) } : code)
  const byId = new Map(nodes.map((node) => [node.id, node]))
  const agentTree = { name, nodes: nodes.map(({ id, name, dependsOn }) => ({ id, name, dependsOn })) }

  const runner: CoreRunner = {
    startable: { name, nodeIds: [...byId.keys()] },
    accepts: (snapshot, nodeId) => snapshot.name === name && snapshot.framework === undefined && byId.has(nodeId),
    runNode: (task, nodeId) => runNode(task, byId.get(nodeId) as GraphNode),
    resume: (task) => runTask(task, () => runGraph(task, nodes)),
  }
  core.addRunner(runner)

  async function run(input?: unknown, { signal, ...options }: RunOptions = {}): Promise<AgentRun> {
    const task = core.startTask({ agentId: name, agentName: name, ...options, input, runner: name })
    task.declare(agentTree)
    const release = stopOnAbort(task, signal)
    const output = await runTask(task, () => runGraph(task, nodes)).finally(release)
    const { taskId, results, variables } = task
    return { taskId, output, results: Object.fromEntries(results), variables: Object.fromEntries(variables) }
  }
  const agent = { name, run }
  attachRunner(agent, core, runner)
  return agent
}
