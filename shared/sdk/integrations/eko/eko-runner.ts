import type { Eko } from '@eko-ai/eko'
import { LRUCache } from 'lru-cache'
import { z } from 'zod'
import { type Integration, type IntegrationTask, type NodeRunner, SdkError } from '../../integration.js'
import { assumePlan } from './describe-task.js'
import type { EkoRun, Tracing } from './frame.js'
import { configOf, forgetContext, runOneAgent } from './hooks.js'
import { ekoStateSchema, restoreChain, restoreContext } from './task-state.js'

export const FRAMEWORK = 'eko'

/** Some programs make an Eko for each request, so only the latest with each set of agents is kept. */
const MAX_EKOS = 100

interface Served {
  eko: Eko
  tracing: Tracing
}
type Registry = LRUCache<string, Served>

const snapshotSchema = z.object({
  workflow: z.object({ agents: z.array(z.object({ id: z.string(), name: z.string() })) }),
  state: ekoStateSchema,
})

const keyOf = (agentNames: string[]): string => JSON.stringify(agentNames.toSorted())
const agentNamesOf = (eko: Eko): string[] => (configOf(eko).agents ?? []).map((agent) => agent.Name)

/** The Eko with the same agents as the one that took a snapshot, or failing that one that has the agents needed. */
function findEko(registry: Registry, restored: unknown, nodeId?: string): Served | undefined {
  const snapshot = snapshotSchema.safeParse(restored).data
  if (!snapshot) return undefined
  const needed = snapshot.workflow.agents.filter(({ id }) => nodeId === undefined || id === nodeId)
  if (needed.length === 0) return undefined
  const fits = ({ eko }: Served): boolean => needed.every(({ name }) => agentNamesOf(eko).includes(name))
  return registry.get(keyOf(snapshot.state.agents)) ?? [...registry.values()].find(fits)
}

function notServed(what: string): SdkError {
  return new SdkError('node_not_served', `No Eko in this process has ${what}. Enable one with the agents of the run.`)
}

async function runNode({ eko, tracing }: Served, task: IntegrationTask, nodeId: string): Promise<unknown> {
  const run: EkoRun = { ...tracing, task }
  const { context, workflow } = await restoreContext(eko, run)
  try {
    const node = workflow.agents.find(({ id }) => id === nodeId)
    const agent = context.agents.findLast(({ Name }) => Name === node?.name)
    if (!node || !agent) throw notServed(`the agent ${node?.name ?? nodeId}`)
    assumePlan(run, workflow)
    await restoreChain(task, context, workflow, nodeId)
    return await runOneAgent(eko, context, agent, node)
  } catch (error) {
    throw task.stopped ?? error
  } finally {
    forgetContext(eko, context)
  }
}

/** Executes the whole workflow and hands Eko the finished nodes' results, so that its own result is the usual one. */
async function resume({ eko, tracing }: Served, task: IntegrationTask): Promise<unknown> {
  const run: EkoRun = { ...tracing, task }
  const { context, workflow } = await restoreContext(eko, run)
  try {
    run.inherited = run.finished
    assumePlan(run, workflow)
    const outcome = await eko.execute(task.taskId)
    if (task.stopped) throw task.stopped
    return outcome.result
  } finally {
    forgetContext(eko, context)
  }
}

function createRunner(registry: Registry): NodeRunner {
  const ekoFor = (task: IntegrationTask, nodeId?: string): Served => {
    const served = findEko(registry, task.restored, nodeId)
    if (!served) throw notServed("this run's agents")
    return served
  }
  return {
    accepts: (snapshot, nodeId) =>
      snapshot.framework === FRAMEWORK && findEko(registry, snapshot, nodeId) !== undefined,
    runNode: async (task, nodeId) => runNode(ekoFor(task, nodeId), task, nodeId),
    resume: async (task) => resume(ekoFor(task), task),
  }
}

const registries = new WeakMap<Integration, Registry>()

/** Makes this process a worker that replays and resumes the runs of an Eko. */
export function serveEko(eko: Eko, tracing: Tracing): void {
  const { core } = tracing
  const known = registries.get(core)
  const registry = known ?? new LRUCache({ max: MAX_EKOS })
  registry.set(keyOf(agentNamesOf(eko)), { eko, tracing: { ...tracing } })
  const alone: Registry = new LRUCache({ max: 1 })
  alone.set(keyOf(agentNamesOf(eko)), { eko, tracing: { ...tracing } })
  core.attachRunner(createRunner(alone), eko)
  if (known) return
  registries.set(core, registry)
  core.addRunner(createRunner(registry))
}
