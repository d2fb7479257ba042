import type { JSONValue } from 'ai'
import * as ai from 'ai'
import { chatEvents } from '../../protocol/chat-events.js'
import { unguarded } from '../commands/guard-tool.js'
import { execute, type TracedTool, toToolRequest } from '../integrations/ai/trace-tools.js'
import { describeError } from '../serialise/describe-error.js'
import type { AskedCall, ToolOutput } from './transcript.js'
import type { Turn } from './turn.js'

/** A call whose tool exists and accepts its arguments. */
export interface ReadyCall {
  call: AskedCall
  tool: TracedTool
  args: unknown
}

/** The call with its tool and checked arguments, or why it cannot be run. */
export async function prepare(
  { agent: { tools = {} } }: Turn,
  call: AskedCall,
): Promise<ReadyCall | { error: unknown }> {
  const given = Object.hasOwn(tools, call.toolName) ? tools[call.toolName] : undefined
  const tool = given && unguarded(given)
  if (!tool?.execute) return { error: `There is no tool named ${JSON.stringify(call.toolName)} that can be run.` }
  if (call.fault) return { error: call.fault }
  if (call.parsed) return { call, tool, args: call.input }
  try {
    const checked = await ai.asSchema<unknown>(tool.inputSchema).validate?.(call.input)
    if (checked && !checked.success) throw checked.error
    return { call, tool, args: checked ? checked.value : call.input }
  } catch (error) {
    return { error: `The arguments are not valid: ${describeError(error).message}` }
  }
}

async function toOutput(turn: Turn, { call, tool, args }: ReadyCall, output: unknown): Promise<ToolOutput> {
  try {
    if (tool.toModelOutput)
      return await tool.toModelOutput({ toolCallId: call.toolCallId, input: args as never, output: output as never })
    if (typeof output === 'string') return { type: 'text', value: output }
    return { type: 'json', value: JSON.parse(JSON.stringify(output) ?? 'null') }
  } catch {
    // The tool has run, so the model must hear of its result, even one with a cycle or a BigInt in it.
    return { type: 'json', value: turn.agent.core.sanitise(output) as JSONValue }
  }
}

function announce(turn: Turn, { toolCallId, toolName }: AskedCall, args: unknown): void {
  turn.toolCalls++
  turn.emit(chatEvents.toolCallStarted({ toolCallId, toolName, arguments: args }))
}

function failure(turn: Turn, { toolCallId, toolName }: AskedCall, thrown: unknown, duration: number): ToolOutput {
  const error = describeError(thrown).message
  turn.emit(chatEvents.toolError({ toolCallId, toolName, error, recoverable: true }))
  turn.emit(chatEvents.toolCallCompleted({ toolCallId, toolName, success: false, duration }))
  return { type: 'error-text', value: error }
}

/** Shows a call that cannot be run as a failed one, and gives what the model is to hear. */
export function refuseCall(turn: Turn, call: AskedCall, error: unknown): ToolOutput {
  announce(turn, call, call.input)
  return failure(turn, call, error, 0)
}

/** Runs a call. The loop has dealt with its confirmation, if it needs one. A failure is a result like any other. */
export async function runTool(
  turn: Turn,
  ready: ReadyCall,
  { confirmed = false } = {},
): Promise<{ success: boolean; output: ToolOutput }> {
  const { call, tool, args } = ready
  const { toolCallId, toolName } = call
  const ungated = { requiresConfirmation: false, riskLevel: undefined, durable: confirmed || tool.durable }
  const request = { ...toToolRequest(toolName, tool, args, toolCallId), ...ungated, spanId: toolCallId }
  const began = performance.now()
  const elapsed = (): number => Math.round(performance.now() - began)
  announce(turn, call, args)
  try {
    const result = await turn.task.tool(request, () => {
      turn.signal.throwIfAborted()
      call.started = true
      return execute(tool, args, { toolCallId, messages: turn.transcript.messages, abortSignal: turn.signal })
    })
    turn.emit(chatEvents.toolCallCompleted({ toolCallId, toolName, success: true, duration: elapsed(), result }))
    return { success: true, output: await toOutput(turn, ready, result) }
  } catch (error) {
    return { success: false, output: failure(turn, call, error, elapsed()) }
  }
}
