import { type Integration, SdkError } from '../../integration.js'
import { serveEko } from './eko-runner.js'
import type { Tracing } from './frame.js'
import { configOf, interceptEko, interceptLlms, isEko } from './hooks.js'
import { tracedLlms } from './model/traced-llms.js'
import type { EkoOptions } from './options.js'
import { interceptAgents } from './trace-node.js'
import { taskInterceptors } from './trace-task.js'

const enabled = new WeakMap<object, Tracing>()

/**
 * Traces an Eko in place and returns it. Enabling it again adds no second layer: its next tasks go to the latest tracer.
 * Tool options add up, so that a second call cannot take a tool's need for confirmation away by leaving it out.
 */
export function enableEko<Instance>(core: Integration, eko: Instance, options: EkoOptions = {}): Instance {
  if (!isEko(eko)) {
    throw new SdkError('not_an_eko', 'enable() takes an instance of the Eko class of @eko-ai/eko, version 3.')
  }
  const known = enabled.get(eko)
  const before = known?.options.tools
  const added = Object.entries(options.tools ?? {}).map(([name, given]) => [name, { ...before?.[name], ...given }])
  const latest = {
    core,
    options: { budget: options.budget ?? known?.options.budget, tools: { ...before, ...Object.fromEntries(added) } },
  }
  const tracing = Object.assign(known ?? {}, latest)
  if (!known) {
    enabled.set(eko, tracing)
    interceptLlms(eko, tracedLlms)
    interceptEko(eko, taskInterceptors(eko, tracing))
  }
  interceptAgents(tracing, configOf(eko).agents ?? [])
  serveEko(eko, tracing)
  return eko
}
