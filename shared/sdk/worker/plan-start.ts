import type { ReplayJob, StartJob } from '../../protocol/jobs/replay-job.js'
import type { Core } from '../api/core.js'
import { SdkError } from '../sdk-error.js'

/** Turns a request to start an agent from an input into a replay of all its nodes with nothing recorded. */
export function planStart(core: Core, { replayId, agent: name, input, edits }: StartJob): ReplayJob {
  const agents = core.agents()
  const agent = name === undefined && agents.size === 1 ? [...agents.keys()][0] : name
  const nodeIds = agent === undefined ? undefined : agents.get(agent)
  if (!nodeIds) {
    const cause = name === undefined ? 'The item has only an input and names no agent' : `There is no agent "${name}"`
    const known = [...agents.keys()].map((other) => `"${other}"`).join(', ') || 'none'
    const advice = `Give "agent" and "app". Of agents made with tracer.agent(), the worker of app "${core.app}" has ${known}.`
    throw new SdkError('agent_not_served', `${cause}. ${advice}`)
  }
  const { systemPrompt, model, ...rules } = edits
  return {
    ...rules,
    version: 2,
    replayId,
    snapshot: { name: agent, input, variables: {}, conversation: [], results: [] },
    outcomes: [],
    finishOrder: [],
    steps: nodeIds.map((nodeId, at) => ({ nodeId, from: nodeIds[at - 1], joins: [], systemPrompt, model })),
    recording: { commands: [], runs: [] },
  }
}
