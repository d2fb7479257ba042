import type { Tool, ToolExecutionOptions, ToolSet } from 'ai'
// biome-ignore lint/style/noRestrictedImports: `withOptions` shares its guard with `wrapTool` and the chat agent.
import { guardTool, type NamedToolOptions, permit, unguarded } from '../../commands/guard-tool.js'
import type { IntegrationScope, ToolOptions, ToolRequest } from '../../integration.js'

const REMEDY =
  'the AI SDK call around it is not traced. Make that call through traceAi(tracer), ' +
  'or give the tool a name in withOptions and make the call inside tracer.task() or a node.'

/** An AI SDK tool that may also carry Tracewire's options, such as `requiresConfirmation`. */
export type TracedTool = ToolSet[string] & ToolOptions

/**
 * Adds Tracewire's options to an AI SDK tool, and keeps its type. A risky tool never runs unasked: in a call that is
 * not traced, it asks if it has a `name` and is inside a task, and otherwise refuses.
 *
 * @example const tools = { wipe: withOptions(tool({ inputSchema, execute }), { requiresConfirmation: true }) }
 */
export function withOptions<Given extends ToolSet[string]>(tool: Given, options: NamedToolOptions): Given {
  const marked = { ...unguarded(tool as TracedTool), ...options }
  return guardTool(marked, (scope, name) => traceTool(scope, name, marked).execute as never, REMEDY) as Given
}

/** The command for one call of a tool. */
export function toToolRequest(name: string, tool: TracedTool, args: unknown, toolCallId: string): ToolRequest {
  const { description, presetParams, mcp, readOnly, durable, requiresConfirmation, riskLevel, confirmation } = tool
  const options = { description, presetParams, mcp, readOnly, durable, requiresConfirmation, riskLevel, confirmation }
  return { ...options, name, args, toolCallId }
}

/** Runs a tool. One that yields preliminary results has the last as its result. */
export async function execute(
  tool: Tool,
  args: unknown,
  options: ToolExecutionOptions,
  onYield?: (value: unknown) => void,
): Promise<unknown> {
  permit(tool)
  const result: unknown = tool.execute?.(args, options)
  if (typeof result !== 'object' || result === null || !(Symbol.asyncIterator in result)) return result
  let last: unknown
  for await (last of result as AsyncIterable<unknown>) onYield?.(last)
  return last
}

function traceTool(scope: IntegrationScope, name: string, tool: TracedTool): TracedTool {
  if (!tool.execute) return tool
  const run = (args: unknown, options: ToolExecutionOptions, onYield?: (value: unknown) => void): Promise<unknown> =>
    scope.tool(toToolRequest(name, tool, args, options.toolCallId), () => execute(tool, args, options, onYield))

  // The AI SDK tells a streaming tool by what `execute` returns, and a gate or a replay may never call the real one.
  const runStreaming = (args: unknown, options: ToolExecutionOptions): AsyncIterable<unknown> =>
    new ReadableStream({
      async start(controller): Promise<void> {
        let yielded = false
        const result = await run(args, options, (value) => {
          yielded = true
          controller.enqueue(value)
        })
        if (!yielded) controller.enqueue(result)
        controller.close()
      },
    })
  const streams = Object.prototype.toString.call(tool.execute) === '[object AsyncGeneratorFunction]'
  return { ...tool, execute: streams ? runStreaming : (args, options) => run(args, options) } as TracedTool
}

/** The same tools, with each call a command of the scope. `options` go over a tool's own. */
export function traceTools(
  scope: IntegrationScope,
  tools: ToolSet | undefined,
  options: Record<string, ToolOptions> = {},
): ToolSet | undefined {
  const traced = Object.entries(tools ?? {}).map(([name, tool]) => {
    const own = unguarded(tool)
    return [name, traceTool(scope, name, Object.hasOwn(options, name) ? { ...own, ...options[name] } : own)]
  })
  return tools && Object.fromEntries(traced)
}
