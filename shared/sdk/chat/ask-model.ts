import type { AssistantModelMessage, ToolSet } from 'ai'
import * as ai from 'ai'
import { resolveModel } from '../integrations/ai/installed.js'
import { traceModel } from '../integrations/ai/trace-model.js'
import type { TracedTool } from '../integrations/ai/trace-tools.js'
import { SdkError } from '../sdk-error.js'
import { describeError } from '../serialise/describe-error.js'
import type { AskedCall } from './transcript.js'
import type { Turn } from './turn.js'

/** A tool that the AI SDK can offer to the model, and can neither run nor rewrite the input of. */
function offered({ execute: _execute, needsApproval: _needsApproval, ...tool }: TracedTool): ToolSet[string] {
  return { ...tool, inputSchema: ai.jsonSchema(() => ai.asSchema(tool.inputSchema).jsonSchema) } as ToolSet[string]
}

/** Some models number their calls anew in every answer, and a confirmation or a span needs an id of its own. */
function withFreshIds(turn: Turn, { content }: AssistantModelMessage, faults: Map<string, unknown>): AskedCall[] {
  const taken = new Set(turn.transcript.callIds)
  return (typeof content === 'string' ? [] : content).flatMap((part) => {
    if (part.type !== 'tool-call' || part.providerExecuted) return []
    const given = part.toolCallId
    for (let repeat = 2; part.toolCallId === '' || taken.has(part.toolCallId); repeat++)
      part.toolCallId = `${given}_${repeat}`
    taken.add(part.toolCallId)
    return {
      toolCallId: part.toolCallId,
      toolName: part.toolName,
      input: part.input,
      parsed: false,
      fault: faults.get(given),
    }
  })
}

async function stream(turn: Turn, system: string | undefined): Promise<void> {
  const { model, tools = {}, settings } = turn.agent
  const result = ai.streamText({
    ...settings,
    model: traceModel(turn.task, resolveModel(model)),
    system,
    messages: turn.transcript.messages,
    tools: Object.fromEntries(Object.entries(tools).map(([name, tool]) => [name, offered(tool)])),
    abortSignal: turn.signal,
    // Errors come as parts of the stream. Without this the AI SDK prints them as well.
    onError: () => {},
  })
  const faults = new Map<string, unknown>()
  let separator = turn.text === '' ? '' : '\n\n'
  for await (const part of result.fullStream) {
    if (part.type === 'error') throw part.error
    if (part.type === 'tool-call' && part.invalid) faults.set(part.toolCallId, part.error)
    if (part.type !== 'text-delta' || part.text === '') continue
    turn.say(separator + part.text)
    separator = ''
  }
  const message = (await result.response).messages.find((each) => each.role === 'assistant')
  turn.signal.throwIfAborted()
  if (message) turn.transcript.addAnswer(message, withFreshIds(turn, message, faults))
}

/** Asks the model once, streaming its text. Its tool calls are left in the transcript, and nothing has run. */
export async function askModel(turn: Turn, system: string | undefined): Promise<void> {
  try {
    await stream(turn, system)
  } catch (error) {
    throw new SdkError('model_error', `The model call failed: ${describeError(error).message}`)
  }
}
