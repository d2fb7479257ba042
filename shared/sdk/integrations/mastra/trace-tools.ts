import type { RunTools } from '../whole-run/run-tools.js'
import type { Tool, Tools } from './types.js'

const traced = new WeakSet<object>()

/** Mastra returns an error, and does not throw it, when a tool's input or output does not fit its schema. */
function failure(result: unknown): string | undefined {
  const { error, message, validationErrors } = Object(result)
  return error === true && validationErrors ? String(message) : undefined
}

function traceTool(run: RunTools, name: string, tool: Tool): Tool {
  const { execute, description } = tool
  if (!execute) run.assertUngated(name, 'it does not run in this process')
  if (!execute || traced.has(execute)) return tool
  const call: NonNullable<Tool['execute']> = (args, options) => {
    // A tool that a processor has added is not converted yet, and finds the id under `agent`.
    const toolCallId = options?.toolCallId ?? Object(options).agent?.toolCallId
    return run.call({ name, description, args, toolCallId, failure }, () => execute.call(tool, args, options))
  }
  traced.add(call)
  return Object.assign(Object.create(Object.getPrototypeOf(tool)), tool, { execute: call })
}

/** The same tools, with each call a command. */
export function traceTools(run: RunTools, tools: Tools): Tools {
  return Object.fromEntries(Object.entries(tools).map(([name, tool]) => [name, traceTool(run, name, tool)]))
}
