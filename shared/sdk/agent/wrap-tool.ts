import type { ToolOptions } from '../api/calls.js'
import type { Core } from '../api/core.js'
import type { IntegrationScope } from '../api/integration.js'
import type { ToolDefinition } from '../api/tracer.js'
import { innermostFrame } from '../commands/context.js'
import { permit, unguarded } from '../commands/guard-tool.js'
import { replayOfStrayCall } from '../commands/running-replays.js'
import { SdkError } from '../sdk-error.js'
import { runTask } from './run-task.js'

type AnyFunction = (...args: never[]) => unknown

function traced(
  core: Core,
  name: string,
  fn: AnyFunction,
  options: ToolOptions,
  inputOf: (args: unknown[]) => unknown,
): AnyFunction {
  if (typeof name !== 'string' || name === '' || typeof fn !== 'function') {
    throw new SdkError('invalid_options', 'wrapTool takes a name and a function, or an object with name and execute.')
  }
  const { description, presetParams, mcp, requiresConfirmation, riskLevel, confirmation, readOnly, durable } = options
  const tool = {
    name,
    description,
    presetParams,
    mcp,
    requiresConfirmation,
    riskLevel,
    confirmation,
    readOnly,
    durable,
  }
  return function (this: unknown, ...args: never[]): Promise<unknown> {
    const input = inputOf(args)
    const call = (scope: IntegrationScope): Promise<unknown> =>
      scope.tool({ ...tool, args: input }, () => {
        permit(options)
        return fn.apply(this, args)
      })
    const scope = core.current()
    if (scope) return call(scope)
    const alone = (): Promise<unknown> => runTask(core.startTask({ agentName: name, input }), call)
    const replay = readOnly || innermostFrame() ? undefined : replayOfStrayCall(name)
    return replay ? replay.enter(alone) : alone()
  }
}

/** See `Tracer.wrapTool`. */
export function wrapTool(
  core: Core,
  tool: string | ToolDefinition,
  fn?: AnyFunction,
  options: ToolOptions = {},
): unknown {
  if (typeof tool !== 'object') {
    const own = unguarded({ ...options, execute: fn })
    return traced(core, tool, own.execute as AnyFunction, fn === own.execute ? options : own, (args) =>
      args.length > 1 ? args : args[0],
    )
  }
  const own = unguarded(tool)
  // Frameworks pass their own context after the input, and it differs from run to run.
  const execute = traced(core, tool.name, own.execute?.bind(tool), own, ([input]) => input)
  return Object.assign(Object.create(Object.getPrototypeOf(tool)), tool, { execute })
}
