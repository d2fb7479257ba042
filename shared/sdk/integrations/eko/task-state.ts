import type { AgentChain, Context, Eko, Workflow } from '@eko-ai/eko'
import type { AgentNode } from '@eko-ai/eko/types'
import { z } from 'zod'
import type { IntegrationTask } from '../../integration.js'
import { type EkoRun, halt } from './frame.js'
import { loadEko } from './hooks.js'

/** What a snapshot holds of an Eko task beside its workflow, variables, conversation and results. */
export const ekoStateSchema = z.object({
  version: z.literal(1),
  taskPrompt: z.string(),
  /** The names of the Eko's agents, which tell it from other Ekos in the process. */
  agents: z.array(z.string()),
  /** What `chatTask` was told and no agent has heard yet. */
  pending: z.array(z.string()),
  /** The nodes that this execution has finished. A task can be executed more than once. */
  finished: z.array(z.string()),
})
type EkoState = z.infer<typeof ekoStateSchema>

/** A node's entry in the conversation. `shared` is what later agents are told, where that is not the result. */
const agentMessageSchema = z.object({ nodeId: z.string(), content: z.unknown(), shared: z.string().optional() })

const runs = new WeakMap<Context, EkoRun>()

export function runOf(context: Context | undefined): EkoRun | undefined {
  return context && runs.get(context)
}

/** Ties a run to its context, and tells snapshots what to copy. The context as a whole holds API keys. */
export function bindContext(run: EkoRun, context: Context): void {
  run.context = context
  runs.set(context, run)
  run.task.bind({
    variables: context.variables,
    workflow: () => context.workflow,
    state: (): EkoState => ({
      version: 1,
      taskPrompt: context.chain.taskPrompt,
      agents: (context.config.agents ?? []).map((agent) => agent.Name),
      pending: context.conversation,
      finished: [...(run.finished ?? [])],
    }),
  })
}

/** The message with which a finished node enters the conversation. */
export function agentMessage({ agent, agentResult = '' }: AgentChain, result: string): object {
  const message = { role: 'assistant', name: agent.name, nodeId: agent.id, content: result }
  return agentResult === result ? message : { ...message, shared: agentResult }
}

/** What later agents are told of a finished node. After `forceStop` that is the model's last text. */
export function sharedResult(task: IntegrationTask, nodeId: string): string {
  const messages = task.conversation.map((message) => agentMessageSchema.safeParse(message).data)
  return messages.findLast((message) => message?.nodeId === nodeId)?.shared ?? String(task.results.get(nodeId) ?? '')
}

/** A new context of `eko` with the state of a restored task, and no agent in its chain. */
export async function restoreContext(eko: Eko, run: EkoRun): Promise<{ context: Context; workflow: Workflow }> {
  const { task } = run
  const state = ekoStateSchema.parse(task.restored?.state)
  const workflow = { ...(task.restored?.workflow as Workflow), taskId: task.taskId }
  for (const agent of workflow.agents) agent.status = task.results.has(agent.id) ? 'done' : 'init'
  const context = await eko.initContext(workflow)
  context.chain.taskPrompt = state.taskPrompt
  context.conversation = state.pending
  context.variables = task.variables
  run.finished = new Set(state.finished)
  bindContext(run, context)
  // A cancelled replay must not wait for the model call that is under way.
  task.signal.addEventListener('abort', () => task.stopped && halt(run), { once: true })
  return { context, workflow }
}

/**
 * Fills the chain as it is when Eko comes to a node, since the node's system prompt is made from it.
 * Eko lists parallel agents twice: each one as it finishes, or all of them once all have finished.
 */
export async function restoreChain(
  task: IntegrationTask,
  context: Context,
  workflow: Workflow,
  nodeId: string,
): Promise<void> {
  const { AgentChain, buildAgentTree, config } = await loadEko()
  const atOnce = context.variables.get('agentParallel') ?? config.agentParallel
  for (let level: AgentNode | undefined = buildAgentTree(workflow.agents); level; level = level.nextAgent) {
    const nodes = level.type === 'parallel' ? level.agents.map(({ agent }) => agent) : [level.agent]
    const chains = nodes
      .filter(({ id }) => id !== nodeId && task.results.has(id))
      .map((node) => Object.assign(new AgentChain(node), { agentResult: sharedResult(task, node.id) }))
    const twice = atOnce ? [...chains, ...chains] : chains.flatMap((chain) => [chain, chain])
    const listedOnce = level.type === 'normal' || (atOnce && chains.length < nodes.length)
    for (const chain of listedOnce ? chains : twice) context.chain.push(chain)
  }
}
