import type { ToolOptions } from '../api/calls.js'
import type { CoreScope } from '../api/core.js'
import { ReplayStop, SdkError } from '../sdk-error.js'
import { innermostFrame, type OuterCommand } from './context.js'
import { isRisky } from './pass-gate.js'
import { restoredAround } from './restored-around.js'

type Execute = (...args: never[]) => unknown

/** The options of a tool whose framework does not tell it its own name. */
export interface NamedToolOptions extends ToolOptions {
  /** What approvers, the trace and `allowTools` call the tool when the call around it is not traced. */
  name?: string
}

/** An `execute` that stands in front of a tool's own, so that the tool's options hold whoever calls it. */
interface Guard {
  execute: Execute
  original: Execute
  /** The tool as it was given, with the guard that it had before, if any. */
  options: Guarded
}

/** An enumerable key, so that a copy of the tool with another `execute` around the guard still has it. */
const GUARD = Symbol('guard')
type Guarded = NamedToolOptions & { execute?: Execute; [GUARD]?: Guard }

const guards = new WeakMap<Execute, Guard>()
/** The guard that a command may pass once, because the command was made with that guard's tool. */
const permits = new WeakMap<OuterCommand, Guard>()

/** The error for a risky tool that is called where nobody can be asked. */
export function cannotAsk(tool: string, remedy: string): SdkError {
  return new SdkError('cannot_confirm', `${tool} needs a confirmation and was not run: ${remedy}`)
}

/** A tool with its own `execute` in place of a guard, and the guard's options where it has none. For traced calls. */
export function unguarded<Tool extends Guarded>(tool: Tool): Tool {
  const guard = tool.execute && guards.get(tool.execute)
  return guard ? { ...guard.options, ...tool, execute: guard.original } : tool
}

/** Lets the current command, which is a call of `tool`, through a guard that the tool's `execute` calls in turn. */
export function permit(tool: Guarded): void {
  let guard = tool[GUARD]
  while (guard && guard.original === tool.execute) guard = guard.options[GUARD]
  const command = guard && innermostFrame()?.command
  if (guard && command) permits.set(command, guard)
}

/** Throws unless a call that cannot be made a command may run as it is. */
function checkUntraced(options: NamedToolOptions, remedy: string): void {
  const { name, description, readOnly } = options
  const label = name ?? description
  const tool = label === undefined ? 'This tool' : `The tool ${JSON.stringify(label)}`
  const { scope, command } = innermostFrame() ?? {}
  const task = scope?.task
  const risky = isRisky(options)
  // A command with side effects runs in a replay only if it is allowed, and its record covers what it calls.
  const covered = command !== undefined && command.spec.kind !== 'llm' && !command.spec.readOnly
  const restored = task?.ledger && !covered ? task : restoredAround()
  if (restored && !readOnly) {
    const stop = new ReplayStop('new_side_effect', `${tool} may have run before and was not run again: ${remedy}`)
    restored.stop(stop)
    throw stop
  }
  if (!risky) return
  const error = cannotAsk(tool, remedy)
  // Frameworks give a tool's error to the model, where the developer would never see it.
  if (task) task.wiring.report(error)
  else process.emitWarning(error.message, 'TracewireWarning')
  throw error
}

/**
 * A copy of a tool whose `execute` is safe to hand to untraced code. In a task of any tracer, a call of a named tool
 * is a command. Any other call runs only if the tool needs no approval and no replay would repeat its side effect.
 *
 * @param trace Gives the `execute` that makes each call a command of the scope.
 * @param remedy Tells the developer how to have the call traced.
 */
export function guardTool<Tool extends Guarded>(
  tool: Tool,
  trace: (scope: CoreScope, name: string) => Execute,
  remedy: string,
): Tool {
  const original = tool.execute
  if (!original) return tool
  const guard: Guard = { execute, original, options: tool }
  function execute(this: unknown, ...args: never[]): unknown {
    const { scope, command } = innermostFrame() ?? {}
    if (command && permits.get(command) === guard) {
      permits.delete(command)
      permit(tool)
    } else if (scope && tool.name) return trace(scope, tool.name)(...args)
    else checkUntraced(tool, remedy)
    return guard.original.apply(this, args)
  }
  guards.set(execute, guard)
  return { ...tool, execute, [GUARD]: guard }
}
