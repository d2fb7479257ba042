import { AsyncLocalStorage } from 'node:async_hooks'
import type { Context, WorkflowAgent } from '@eko-ai/eko'
import type { Integration, IntegrationScope, IntegrationTask } from '../../integration.js'
import { ModelRoute } from './model/model-route.js'
import type { EkoOptions } from './options.js'
import { Retries } from './retries.js'

/** What an Eko was last enabled with. */
export interface Tracing {
  core: Integration
  options: EkoOptions
}

/** One task of an Eko, and its session. */
export interface EkoRun extends Tracing {
  task: IntegrationTask
  /** Absent until Eko has made it. */
  context?: Context
  /** The last plan that was sent, and how many there have been. */
  plan?: { json: string; revision: number }
  /** The nodes that the current execution has finished. Absent while none is under way. */
  finished?: Set<string>
  /** In a resumed run, the nodes that another process finished. */
  inherited?: Set<string>
  /** Whether a system prompt has been reported as part of the environment. */
  promptReported?: boolean
  /** In a replay, the system prompt with which its node began. */
  systemPrompt?: string
  /** The latest frame outside its nodes. */
  frame?: Frame
}

/** Where in a task some code runs: in the planner, in a node, or in a tool of a node. */
export interface Frame {
  run: EkoRun
  scope: IntegrationScope
  node?: WorkflowAgent
  route: ModelRoute
  toolRetries: Retries
}

/** Concurrent tasks share their Agent objects and models, so only the async context tells whose call it is. */
const frames = new AsyncLocalStorage<Frame>()

/** Where there is no async context, each node has a view of its task's context that stands for its frame. */
export const pinnedFrames = new WeakMap<Context, Frame>()

export function currentFrame(): Frame | undefined {
  return frames.getStore()
}

/** The current frame, unless the caller belongs to another Eko that runs inside a tool. */
export function frameOf(context: Context): Frame | undefined {
  const frame = frames.getStore()
  return frame?.run.context === context ? frame : pinnedFrames.get(context)
}

/**
 * Runs `work` in a new frame, and then reports the retries that never succeeded.
 * @param llmNames The models that Eko tries here before `default`.
 */
export async function inFrame<Result>(
  place: Pick<Frame, 'run' | 'scope' | 'node'>,
  llmNames: readonly string[] | undefined,
  work: () => Promise<Result>,
): Promise<Result> {
  const route = new ModelRoute(place.scope, llmNames)
  const toolRetries = new Retries(place.scope)
  const frame = { ...place, route, toolRetries }
  if (!place.node) place.run.frame = frame
  try {
    return await frames.run(frame, work)
  } finally {
    route.giveUp()
    toolRetries.giveUp()
  }
}

/** Runs a step of tracing that reads the user's objects, so that a fault in it never reaches the agent. */
export function quietly<Result>({ core }: Tracing, step: () => Result): Result | undefined {
  try {
    return step()
  } catch (error) {
    core.report(error)
    return undefined
  }
}

/** Eko gives a tool's error to the model and retries a model's. Only an abort ends the run, so a stop becomes one. */
export function halt({ task, context }: EkoRun): Error {
  // The abort also cuts the calls of parallel agents, so their running tools get to finish first.
  void task.drain().then(() => context?.controller.abort())
  return Object.assign(new Error(task.stopped?.message, { cause: task.stopped }), { name: 'AbortError' })
}
