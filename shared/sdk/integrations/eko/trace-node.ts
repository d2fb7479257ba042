import type { Agent, AgentChain, Context } from '@eko-ai/eko'
import { sendPlan } from './describe-task.js'
import { type EkoRun, frameOf, halt, inFrame, quietly, type Tracing } from './frame.js'
import { type AgentMethods, type Interceptors, interceptAgent } from './hooks.js'
import { agentMessage, sharedResult } from './task-state.js'
import { traceToolCall } from './trace-tool.js'
import { checkUntraced } from './untraced-call.js'

/** What each agent was last enabled with. */
const intercepted = new WeakMap<Agent, Tracing>()

/** They go by the current frame alone, so an agent may be shared with other Ekos, traced or not. */
const agentInterceptors: Interceptors<AgentMethods> = {
  async buildSystemPrompt(build, agentContext, tools) {
    const built = await build(agentContext, tools)
    const frame = frameOf(agentContext.context)
    if (!frame) return built
    const { run, scope } = frame
    const prompt = run.task.edits.systemPrompt ?? built
    if (run.task.mode === 'replay') run.systemPrompt = prompt
    scope.prompt('system', prompt)
    if (!run.promptReported && run.task.mode !== 'resume') scope.environment({ agentSystemPrompt: prompt })
    run.promptReported = true
    return prompt
  },

  async buildUserPrompt(build, agentContext, tools) {
    const parts = await build(agentContext, tools)
    const frame = frameOf(agentContext.context)
    const text = (): string => parts.map((part) => part.text ?? `[${part.type}]`).join('\n')
    if (frame) quietly(frame.run, () => frame.scope.prompt('user', text()))
    return parts
  },

  async callToolCall(callToolCall, agentContext, tools, call, ...rest) {
    const frame = frameOf(agentContext.context)
    const proceed = (offered: typeof tools): Promise<unknown> => callToolCall(agentContext, offered, call, ...rest)
    if (frame) return traceToolCall(frame, tools, call, proceed)
    const tracing = intercepted.get(agentContext.agent)
    const tool = tools.find(({ name }) => name === call.toolName)
    if (tracing && tool) checkUntraced(tracing, agentContext.context, tool)
    return proceed(tools)
  },
}

/** Agents can be added at any time, or come from an A2A client, so this is done before each node too. */
export function interceptAgents(tracing: Tracing, agents: readonly Agent[]): void {
  for (const agent of agents) {
    quietly(tracing, () => {
      if (!intercepted.has(agent)) interceptAgent(agent, agentInterceptors)
      intercepted.set(agent, tracing)
    })
  }
}

/** Readies an agent for a node. One that cannot be intercepted, being frozen, runs only if all its tools may. */
export function prepareAgent(tracing: Tracing, context: Context, agent: Agent): void {
  interceptAgents(tracing, [agent, ...context.agents])
  if (!intercepted.has(agent)) for (const tool of agent.Tools) checkUntraced(tracing, context, tool)
}

/** Gives Eko the result of a node that another process ran, with the chain as that left it. */
function inherit({ task, finished }: EkoRun, chain: AgentChain): string {
  const { id } = chain.agent
  chain.agentResult = sharedResult(task, id)
  finished?.add(id)
  return task.results.get(id) as string
}

/** Runs one agent of a workflow as a node. */
export async function traceNode(
  run: EkoRun,
  context: Context,
  agent: Agent,
  chain: AgentChain,
  work: () => Promise<string>,
): Promise<string> {
  const { task } = run
  const node = chain.agent
  if (run.inherited?.delete(node.id)) return inherit(run, chain)
  if (task.stopped) throw halt(run)
  const scope = quietly(run, () => {
    sendPlan(run, context.workflow)
    const { id, name, dependsOn } = node
    return task.startNode(id, { agentId: name, name, dependsOn, details: { task: node.task } })
  })
  if (!scope) return work()
  try {
    const result = await inFrame({ run, scope, node }, agent.Llms, () => scope.enter(work))
    scope.enter(() => scope.conversation.push(agentMessage(chain, result)))
    run.finished?.add(node.id)
    scope.complete(result)
    return result
  } catch (error) {
    scope.fail(task.stopped ?? error)
    throw task.stopped ? halt(run) : error
  }
}
