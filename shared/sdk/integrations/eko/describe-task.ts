import type { Context, Workflow } from '@eko-ai/eko'
import type { EnvironmentReport, SessionDetails } from '../../integration.js'
import type { EkoRun } from './frame.js'
import { providerName } from './model/model-types.js'

const SESSION_FIELDS = ['userId', 'conversationId', 'agentId', 'agentName'] as const

/** Eko has no notion of a user or a conversation, so the variables with those names describe the session. */
export function sessionDetails(variables: Record<string, unknown> | undefined): SessionDetails {
  const details: SessionDetails = {}
  for (const name of SESSION_FIELDS) {
    const value = variables?.[name]
    if (typeof value === 'string' || typeof value === 'number') details[name] = String(value)
  }
  const allowed = variables?.allowedTools
  if (Array.isArray(allowed)) details.allowedTools = allowed.map(String)
  return details
}

/** The models and tools of a task. Of a model only what is named here is read, which leaves out its credentials. */
export function environmentOf({ config, agents }: Context): EnvironmentReport {
  const models = Object.entries(config.llms).map(([name, llm]) => {
    const { temperature, topP, topK, maxTokens } = llm.config ?? {}
    return [name, { provider: providerName(llm), model: llm.model, temperature, topP, topK, maxTokens }]
  })
  const tools = agents.map((agent) => [agent.Name, agent.Tools.map((tool) => tool.name)])
  return { agentModelConfigs: Object.fromEntries(models), agentToolConfigs: Object.fromEntries(tools) }
}

function graphOf({ name, thought, agents }: Workflow): object {
  return { name, thought, nodes: agents.map(({ id, name, task, dependsOn }) => ({ id, name, task, dependsOn })) }
}

/** Sends the plan if it differs from the last one sent. `modify` reuses node ids, so plans are numbered. */
export function sendPlan(run: EkoRun, workflow: Workflow | undefined, always = false): void {
  if (!workflow) return
  const graph = graphOf(workflow)
  const json = JSON.stringify(graph)
  if (json === run.plan?.json && !always) return
  run.plan = { json, revision: (run.plan?.revision ?? 0) + 1 }
  const parallel = workflow.agents.some((agent) => agent.parallel)
  run.task.emit('workflow', { phase: 'plan_complete', agentTree: { ...graph, revision: run.plan.revision }, parallel })
}

/** Takes a plan as known, in a session that has it already. */
export function assumePlan(run: EkoRun, workflow: Workflow): void {
  run.plan = { json: JSON.stringify(graphOf(workflow)), revision: 1 }
}
