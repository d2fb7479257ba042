import type { AgentContext } from '@eko-ai/eko'
import type { LanguageModelV2ToolCallPart, Tool, ToolResult } from '@eko-ai/eko/types'
import type { IntegrationToolRequest, ToolOptions } from '../../integration.js'
import { type Frame, halt, inFrame, quietly } from './frame.js'
import { mcpDetailsOf, STATE_TOOLS } from './hooks.js'

/** A tool's result, with what the tool wrote to the variables of its agent, such as `forceStop`. */
type RecordedResult = ToolResult & { agentVariables?: [string, unknown][] }

/** Stands in for a tool that the model made up, so that the call is in the trace. It fails as Eko would. */
function missingTool(name: string): Tool & ToolOptions {
  return {
    name,
    parameters: {},
    readOnly: true,
    execute: () => Promise.reject(new Error(`${name} tool does not exist`)),
  }
}

/** A denial or a replay's `toolResults` value as a tool's result. */
function toToolResult(value: unknown): ToolResult {
  if (Array.isArray((value as Partial<ToolResult> | null)?.content)) return value as ToolResult
  return { content: [{ type: 'text', text: typeof value === 'string' ? value : JSON.stringify(value ?? null) }] }
}

function failureIn(result: ToolResult | undefined): string | undefined {
  if (!result?.isError) return undefined
  const first = result.content?.[0]
  return (first?.type === 'text' && first.text) || 'The tool reported an error'
}

/** The variables that a call of `variable_storage` reads. They are as much its input as the arguments are. */
function variablesRead(
  { operation, name }: Record<string, unknown>,
  { context: { variables } }: AgentContext,
): unknown {
  if (operation === 'list_all_variable') return [...variables.keys()].sort()
  if (operation !== 'read_variable') return undefined
  return String(name)
    .split(',')
    .map((key) => variables.get(key.trim()))
}

function optionsOf({ run }: Frame, tool: Tool & ToolOptions, agentContext: AgentContext): ToolOptions {
  const { description, durable, presetParams, requiresConfirmation, riskLevel, confirmation } = tool
  const readOnly = tool.readOnly ?? STATE_TOOLS.has(tool.constructor?.name)
  const mcp = quietly(run, () => mcpDetailsOf(tool, agentContext))
  const own = { description, readOnly, durable, presetParams, requiresConfirmation, riskLevel, confirmation, mcp }
  const given = run.options.tools ?? {}
  return Object.hasOwn(given, tool.name) ? { ...own, ...given[tool.name] } : own
}

/** Runs a tool as a command. A live call gives back the very result that the tool returned. */
async function runTool(frame: Frame, tool: Tool, ...given: Parameters<Tool['execute']>): Promise<ToolResult> {
  const [args, agentContext, { toolCallId }] = given
  const request: IntegrationToolRequest<RecordedResult> = {
    ...optionsOf(frame, tool, agentContext),
    name: tool.name,
    args,
    toolCallId,
    match: tool.name === 'variable_storage' ? variablesRead(args, agentContext) : undefined,
    adapt: toToolResult,
    failure: failureIn,
  }
  const attempt = JSON.stringify([tool.name, args])
  let live: { result: ToolResult } | undefined
  const recorded = await frame.scope.tool(request, async (): Promise<RecordedResult> => {
    const before = new Map(agentContext.variables)
    const result = await inFrame(frame, agentContext.agent.Llms, async () => tool.execute(...given)).catch((error) => {
      frame.toolRetries.failed(attempt, error)
      throw error
    })
    live = { result }
    const failure = failureIn(result)
    if (failure === undefined) frame.toolRetries.succeeded(attempt)
    else frame.toolRetries.failed(attempt, failure)
    const agentVariables = [...agentContext.variables].filter(([name, value]) => !Object.is(before.get(name), value))
    return agentVariables.length > 0 ? { ...result, agentVariables } : result
  })
  if (live) return live.result
  if (!recorded?.agentVariables) return recorded
  const { agentVariables, ...result } = recorded
  for (const [name, value] of agentVariables) agentContext.variables.set(name, value)
  return result
}

/** Has Eko make a tool call with a traced tool in place of the real one, so that all else happens as without it. */
export function traceToolCall(
  frame: Frame,
  tools: Tool[],
  call: LanguageModelV2ToolCallPart,
  proceed: (tools: Tool[]) => Promise<unknown>,
): Promise<unknown> {
  const tool = tools.find(({ name }) => name === call.toolName) ?? missingTool(call.toolName)
  return new Promise((resolve, reject) => {
    const execute: Tool['execute'] = (...given) =>
      runTool(frame, tool, ...given).catch((error: unknown) => {
        if (!frame.run.task.stopped) throw error
        reject(halt(frame.run))
        // Eko would tell the model and the user's callback that the tool failed, so its own call is left unfinished.
        return new Promise<never>(() => {})
      })
    // Getters are read on the tool itself, where they can reach its private fields.
    const traced = new Proxy({} as Tool, {
      get: (_, key) => (key === 'execute' ? execute : Reflect.get(tool, key)),
    })
    const offered = tools.includes(tool) ? tools.map((each) => (each === tool ? traced : each)) : [...tools, traced]
    proceed(offered).then(resolve, reject)
  })
}
