import { LRUCache } from 'lru-cache'
import {
  type Integration,
  type IntegrationTask,
  type NodeRunner,
  runTask,
  SdkError,
  type Tracer,
} from '../../integration.js'

export const FRAMEWORK = 'ai'
/** The id of the one node of an agent's run. */
export const MAIN = 'main'
const MAX_AGENTS = 100

/** Makes the call that a restored task's snapshot describes, and gives its text. */
type Rerun = (task: IntegrationTask) => Promise<string>

function createRunner(find: (name: string) => Rerun | undefined): NodeRunner {
  const runNode = (task: IntegrationTask): Promise<string> => {
    const name = task.restored?.name ?? ''
    const rerun = find(name)
    if (!rerun) throw new SdkError('node_not_served', `No ToolLoopAgent in this process has the id "${name}".`)
    return task.startNode(MAIN, { name }).run(() => rerun(task))
  }
  return {
    accepts: ({ framework, name }, nodeId) => framework === FRAMEWORK && nodeId === MAIN && !!find(name ?? ''),
    runNode: async (task) => runNode(task),
    resume: (task) => runTask(task, () => (task.results.has(MAIN) ? task.results.get(MAIN) : runNode(task))),
  }
}

/** Some programs make an agent for each request, so only the latest with each name is kept. */
const served = new WeakMap<Tracer, LRUCache<string, Rerun>>()

/** Makes this process a worker that replays and resumes the runs of the agent with this name. */
export function serveAgent(tracer: Tracer, integration: Integration, agent: object, name: string, rerun: Rerun): void {
  const known = served.get(tracer)
  const reruns = known ?? new LRUCache({ max: MAX_AGENTS })
  reruns.set(name, rerun)
  integration.attachRunner(
    createRunner((wanted) => (wanted === name ? rerun : undefined)),
    agent,
  )
  if (known) return
  served.set(tracer, reruns)
  integration.addRunner(createRunner(reruns.get.bind(reruns)))
}
