import { AsyncLocalStorage } from 'node:async_hooks'
import type { RunTools } from '../whole-run/run-tools.js'
import { recall, threadOf, withoutThread } from './thread.js'
import { traceModel } from './trace-model.js'
import { traceTools } from './trace-tools.js'
import type { Agent, PrepareStep, Result, RunOptions, Step, Tools } from './types.js'

/** The tools of the traced run in which the calling code is. */
export const tracedRun = new AsyncLocalStorage<RunTools>()

/** One call of an agent's method. */
export interface Call {
  agent: Agent
  options: RunOptions
  /** Whether the run that is being repeated had a thread. */
  hadThread?: boolean
  send(options: RunOptions): Promise<Result>
}

/** What a `prepareStep` has changed. It may also return messages alone, or the list that it was given. */
function changesIn(prepared: unknown, { messageList }: Step): Partial<Step> {
  if (Array.isArray(prepared)) return { messages: prepared } as Partial<Step>
  return prepared === messageList ? { messageList } : (prepared ?? {})
}

/** Makes a call with its model and tools traced step by step, since a processor may choose others each time. */
export async function sendTraced(run: RunTools, { agent, options, hadThread, send }: Call): Promise<Result> {
  const { scope } = run
  const merged = { ...(await agent.getDefaultOptions({ requestContext: options.requestContext })), ...options }
  const hasThread = hadThread || threadOf(merged) !== undefined
  let recalled: Promise<Tools> | undefined
  const prepareStep: PrepareStep = async (step) => {
    // Mastra gives a tool's exception to the model, and goes on.
    if (scope.task.stopped) step.abort(scope.task.stopped.message)
    if (hasThread) recalled ??= recall(scope, agent, merged, step)
    const offered = { ...step.tools, ...(await recalled) }
    const changes = changesIn(await merged.prepareStep?.({ ...step, tools: offered }), step)
    const model = changes.model ? await agent.getModel({ modelConfig: changes.model }) : step.model
    const tools = traceTools(run, changes.tools ?? offered)
    return { ...changes, model: traceModel(scope, model, agent, tools), tools }
  }
  const used = scope.task.mode === 'record' ? options : { ...withoutThread(options), scorers: {} }
  return tracedRun.run(run, () => send({ ...used, prepareStep }))
}
