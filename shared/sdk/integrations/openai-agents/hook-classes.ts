import { patcher } from '../whole-run/patch-class.js'
import { hookModel, hookProvider } from './trace-model.js'
import { hookHandoff, hookTool } from './trace-tools.js'
import { tracedRun } from './traced-run.js'
import type { Agent, Handoff, Runner, RunResult, Tool } from './types.js'

const patch = patcher('@openai/agents 0.20')

/** Hooks the classes, since a run reaches agents that it was never given: in handoffs, tools and guardrails. */
export function hookClasses(runner: Runner, agent: Agent): void {
  patch(
    runner,
    'run',
    (run) =>
      function (this: Runner, ...args): Promise<RunResult> {
        if (tracedRun.getStore()) {
          hookProvider(this.config.modelProvider)
          hookModel(this.config.model)
        }
        return run.apply(this, args)
      },
  )
  // These two hook outside a run as well: a `RunState` is read from text there, and holds the tools that it will call.
  patch(
    agent,
    'getAllTools',
    (getAllTools) =>
      async function (this: Agent, ...args): Promise<Tool[]> {
        const run = tracedRun.getStore()
        if (run) hookModel(this.model)
        const tools = await getAllTools.apply(this, args)
        for (const tool of tools) await hookTool(tool, run)
        return tools
      },
  )
  patch(
    agent,
    'getEnabledHandoffs',
    (getEnabledHandoffs) =>
      async function (this: Agent, ...args): Promise<Handoff[]> {
        const handoffs = await getEnabledHandoffs.apply(this, args)
        for (const handoff of handoffs) hookHandoff(handoff, this.handoffs.includes(handoff))
        return handoffs
      },
  )
}
