import { SdkError } from '../../integration.js'
import { hookModel, hookProvider } from './trace-model.js'
import { hookHandoff, hookTool } from './trace-tools.js'
import { tracedRun } from './traced-run.js'
import type { Agent, Handoff, Runner, RunResult, Tool } from './types.js'

const patched = new WeakSet<object>()

/** Replaces a method in the class that first defines it, once. */
function patch<Instance extends object, Key extends keyof Instance & string>(
  instance: Instance,
  key: Key,
  wrap: (original: Instance[Key]) => Instance[Key],
): void {
  let owner: Instance | undefined
  for (let at = Object.getPrototypeOf(instance ?? {}); at; at = Object.getPrototypeOf(at)) {
    if (Object.hasOwn(at, key)) owner = at
  }
  if (!owner) {
    const advice = 'It takes a Runner and an Agent of @openai/agents, and is tested with 0.20.'
    throw new SdkError('unsupported_framework', `traceRunner found no ${key} method. ${advice}`)
  }
  if (patched.has(owner[key] as object)) return
  owner[key] = wrap(owner[key])
  patched.add(owner[key] as object)
}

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
