import type { Core, CoreTask } from '../api/core.js'
import type { TaskNode } from '../api/task.js'
import type { Agent, AgentRun, NodeDefinition, NodeFunction, RunOptions } from '../api/tracer.js'
import { type GraphNode, readGraph } from './read-graph.js'
import { runTask } from './run-task.js'

function runNode(task: CoreTask, { id, name, dependsOn, run }: GraphNode): Promise<unknown> {
  return task.startNode(id, { name, dependsOn }).run((node) => run(node as TaskNode))
}

/** Runs the nodes that have no result yet, side by side where the graph allows. After a failure none starts. */
async function runGraph(task: CoreTask, nodes: readonly GraphNode[]): Promise<unknown> {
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

function stopOnAbort(task: CoreTask, signal: AbortSignal | undefined): () => void {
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

/** See `Tracer.agent`. */
export function defineAgent(
  core: Core,
  name: string,
  definitions: Record<string, NodeDefinition | NodeFunction>,
): Agent {
  const nodes = readGraph(name, definitions)
  const byId = new Map(nodes.map((node) => [node.id, node]))
  const agentTree = { name, nodes: nodes.map(({ id, name, dependsOn }) => ({ id, name, dependsOn })) }

  core.addRunner({
    accepts: (snapshot, nodeId) => snapshot.name === name && snapshot.framework === undefined && byId.has(nodeId),
    runNode: (task, nodeId) => runNode(task, byId.get(nodeId) as GraphNode),
    resume: (task) => runTask(task, () => runGraph(task, nodes)),
  })

  async function run(input?: unknown, { signal, ...options }: RunOptions = {}): Promise<AgentRun> {
    const task = core.startTask({ agentId: name, agentName: name, ...options, input, runner: name })
    task.declare(agentTree)
    const release = stopOnAbort(task, signal)
    const output = await runTask(task, () => runGraph(task, nodes)).finally(release)
    const { taskId, results, variables } = task
    return { taskId, output, results: Object.fromEntries(results), variables: Object.fromEntries(variables) }
  }
  return { name, run }
}
