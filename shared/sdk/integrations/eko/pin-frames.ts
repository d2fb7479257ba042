// Without async context, the only thing that reaches each of Eko's calls is its `Context`, so that carries the frame.
import type { Context } from '@eko-ai/eko'
import { hasAsyncContext } from '../../integration.js'
import { type EkoRun, frameOf, pinnedFrames } from './frame.js'
import { withLlms } from './hooks.js'
import { tracedLlms } from './model/traced-llms.js'

/** Has the planner's model calls recorded in their task. */
export function pinTask(run: EkoRun, context: Context): void {
  if (!hasAsyncContext) context.config = withLlms(context.config, (llms) => tracedLlms(llms, () => run.frame))
}

/** The context to give to the node that is starting: all state is shared, and its calls are the node's. */
export function pinNode(context: Context): Context {
  const frame = hasAsyncContext ? undefined : frameOf(context)
  if (!frame) return context
  const config = withLlms(context.config, (llms) => tracedLlms(llms, () => frame))
  const view = new Proxy(context, { get: (target, key) => (key === 'config' ? config : Reflect.get(target, key)) })
  pinnedFrames.set(view, frame)
  return view
}
