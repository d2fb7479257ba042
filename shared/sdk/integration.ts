/** `tracewire/integration`: what a framework's integration is built on. */
import { attachRunner } from './agent/runner-of.js'
import type { Core, NodeRunner } from './api/core.js'
import type { Tracer } from './api/tracer.js'
import { checkVersion, type FrameworkVersion } from './check-version.js'
import { innermostFrame } from './commands/context.js'
import { coreOf } from './core-of.js'

export { runTask } from './agent/run-task.js'
export type { Denial, HostedTool, ModelReport, ModelRequest, ToolOptions, ToolRequest } from './api/calls.js'
export type {
  CoreNode,
  CoreScope,
  CoreTask,
  CoreToolRequest,
  NodeRunner,
  OpenModelCall,
  ReplayEdits,
} from './api/core.js'
export type { Budget } from './api/options.js'
export type { EnvironmentReport, ErrorReport, McpDetails, SessionDetails, Usage } from './api/reports.js'
export type { Scope, TaskOptions } from './api/task.js'
export type { Tracer } from './api/tracer.js'
export { hasAsyncContext } from './async-context.js'
export { cannotAsk, guardTool, type NamedToolOptions, permit, unguarded } from './commands/guard-tool.js'
export { isRisky } from './commands/pass-gate.js'
export { ReplayStop, SdkError } from './sdk-error.js'
export { describeError } from './serialise/describe-error.js'
export type { FrameworkVersion }

/** The side of a tracer that an integration uses. */
export interface Integration extends Pick<Core, 'startTask' | 'current' | 'addSecret' | 'report'> {
  /** Makes this process a worker for the runs that `runner` accepts. With `agent`, it attaches the runner too. */
  addRunner(runner: NodeRunner, agent?: object): void
  /** Says how `replayRecording` replays `agent`, the object that the user holds. It keeps neither alive. */
  attachRunner(runner: NodeRunner, agent: object): void
  /** Whether the calling code is the request of a model call that is being recorded already. */
  inModelCall(): boolean
}

/**
 * Gives an integration its side of a tracer.
 *
 * @throws With the code `unsupported_version`, if `framework` is older than the integration supports.
 * @example const integration = integrate(tracer, { name: 'ai', version, oldest: '6', newest: '7' })
 */
export function integrate(tracer: Tracer, framework?: FrameworkVersion): Integration {
  const core = coreOf(tracer)
  if (framework) checkVersion(framework, core.report)
  return {
    startTask: (options) => core.startTask(options),
    current: () => core.current(),
    inModelCall: () => innermostFrame()?.command?.spec.kind === 'llm',
    addSecret: (secret) => core.addSecret(secret),
    report: (error) => core.report(error),
    attachRunner: (runner, agent) => attachRunner(agent, core, runner),
    addRunner(runner, agent) {
      core.addRunner(runner)
      if (agent) attachRunner(agent, core, runner)
    },
  }
}
