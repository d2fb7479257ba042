import type { Core } from './api/core.js'
import { SdkError } from './sdk-error.js'

const cores = new WeakMap<object, Core>()

export function attachCore(tracer: object, core: Core): void {
  cores.set(tracer, core)
}

/** The internals of a tracer, for the integrations. */
export function coreOf(tracer: object): Core {
  const core = cores.get(tracer)
  if (!core) throw new SdkError('invalid_options', 'Expected a tracer that was made by createTracer().')
  return core
}
