/** `tracewire/integration`: what a framework's integration is built on. */
import { attachRunner } from './agent/runner-of.js'
import type { Integration } from './api/integration.js'
import type { Tracer } from './api/tracer.js'
import { checkVersion, type FrameworkVersion } from './check-version.js'
import { innermostFrame } from './commands/context.js'
import { coreOf } from './core-of.js'

export { runTask } from './agent/run-task.js'
export type { Denial, HostedTool, ModelReport, ModelRequest, ToolOptions, ToolRequest } from './api/calls.js'
export type {
  Integration,
  IntegrationModelRequest,
  IntegrationNode,
  IntegrationScope,
  IntegrationTask,
  IntegrationTaskOptions,
  IntegrationToolRequest,
  LiveModelCall,
  NodeRunner,
  OpenModelCall,
  ReplayEdits,
  RunOrigin,
} from './api/integration.js'
export type { Budget } from './api/options.js'
export type { EnvironmentReport, ErrorReport, McpDetails, SessionDetails, Usage } from './api/reports.js'
export type { Scope, TaskOptions } from './api/task.js'
export type { Tracer } from './api/tracer.js'
export { hasAsyncContext } from './async-context.js'
export { cannotAsk } from './commands/guard-tool.js'
export { isRisky } from './commands/pass-gate.js'
export { ReplayStop, SdkError } from './sdk-error.js'
export { describeError } from './serialise/describe-error.js'
export type { FrameworkVersion }

/** Local servers take any word as a key, and hiding such a word would spoil every text that has it. */
const PLAIN_WORDS = /^[a-z_-]{1,15}$/i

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
    addSecret(secret) {
      if (typeof secret === 'string' && !PLAIN_WORDS.test(secret)) core.redactor.addSecret(secret)
    },
    report: (error) => core.report(error),
    attachRunner: (runner, agent) => attachRunner(agent, core, runner),
    addRunner(runner, agent) {
      core.addRunner(runner)
      if (agent) attachRunner(agent, core, runner)
    },
  }
}
