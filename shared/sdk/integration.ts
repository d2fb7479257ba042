/** `tracewire/integration`: what a framework's integration is built on. */
import { attachRunner } from './agent/runner-of.js'
import type { Core, NodeRunner } from './api/core.js'
import type { Tracer } from './api/tracer.js'
import { coreOf } from './core-of.js'

export type { ModelReport, ModelRequest, ToolOptions, ToolRequest } from './api/calls.js'
export type { CoreScope, CoreTask, CoreToolRequest, NodeRunner, OpenModelCall } from './api/core.js'
export type { Tracer } from './api/tracer.js'
export { SdkError } from './sdk-error.js'

export interface Integration extends Pick<Core, 'startTask' | 'current' | 'addSecret' | 'report'> {
  /** Lets a worker, and `replayRecording` when given `agent`, replay the runs that `runner` accepts. */
  addRunner(runner: NodeRunner, agent?: object): void
}

/** The side of a tracer that an integration uses. */
export function integrate(tracer: Tracer): Integration {
  const core = coreOf(tracer)
  return {
    startTask: (options) => core.startTask(options),
    current: () => core.current(),
    addSecret: (secret) => core.addSecret(secret),
    report: (error) => core.report(error),
    addRunner(runner, agent) {
      core.addRunner(runner)
      if (agent) attachRunner(agent, core, runner)
    },
  }
}
