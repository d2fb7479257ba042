import { hostedUsage } from '../../../model/wire/hosted-tools.js'
import type { ModelReport, ModelRequest } from '../../integration.js'
import { parseArguments } from './trace-tools.js'
import type { Item, Raw, Request, Response } from './types.js'

/** The parts of an item, without the ids and provider data that differ from one answer to the next. */
function partsOf(item: Item): unknown[] {
  const { type, name: toolName, content, output } = item
  if (type === 'function_call') return [{ type: 'tool-call', toolName, input: parseArguments(item.arguments) }]
  if (type === 'function_call_result') {
    return [{ type: 'tool-result', toolName, output: Object(output).type === 'text' ? Object(output).text : output }]
  }
  if (typeof content === 'string') return [{ type: 'text', text: content }]
  if (type === 'reasoning') return (item.rawContent ?? content ?? []).map(({ text }) => ({ type, text }))
  if (item.role && content)
    return content.map((part) => (part.text === undefined ? part : { type: 'text', text: part.text }))
  const { id: _id, callId: _callId, providerData: _data, ...rest } = item as Item & { id?: string }
  return [rest]
}

function toMessage(item: Item): object {
  const role = item.role ?? (/_(result|output)$/.test(item.type ?? '') ? 'tool' : 'assistant')
  return { role, content: typeof item.content === 'string' ? item.content : partsOf(item) }
}

/** A request as it is shown and matched. Headers, which may hold credentials, are left out. */
export function toRequest(request: Request, provider: string | undefined, model: string | undefined): ModelRequest {
  const { systemInstructions: system, input, tools, handoffs, outputType, conversationId, previousResponseId } = request
  const { retry: _retry, timeoutMs: _timeout, ...settings } = request.modelSettings
  const messages = typeof input === 'string' ? [{ role: 'user', content: input }] : input.map(toMessage)
  const asked = { system, tools, handoffs, outputType, settings, conversationId, previousResponseId }
  return { provider, model, system, messages, match: { ...asked, template: request.prompt, prompt: messages } }
}

/** What the trace shows of an answer. The provider's own usage has more than the SDK's, and is taken if it is there. */
export function reportOf({ output, usage, providerData }: Response, streamed: Raw = {}): ModelReport {
  const raw = { ...streamed, ...providerData }
  const content = output.flatMap(partsOf) as { type?: string; text?: string }[]
  const counts = raw.usage ?? {
    input_tokens: usage.inputTokens,
    output_tokens: usage.outputTokens,
    input_tokens_details: [usage.inputTokensDetails].flat()[0],
    output_tokens_details: [usage.outputTokensDetails].flat()[0],
  }
  const hosted = hostedUsage(output.map((item) => ({ ...item.providerData })))
  return {
    output: content.every(({ type }) => type === 'text')
      ? content.map(({ text }) => text).join('')
      : { role: 'assistant', content },
    model: typeof raw.model === 'string' ? raw.model : undefined,
    usage: { service_tier: raw.service_tier, ...hosted, ...counts },
  }
}

/** An answer as it is kept for a replay: plain data, without the provider's copy of the request. */
export function toRecord({ id, responseId, output, usage }: Response): Response {
  const { inputTokens, outputTokens, inputTokensDetails = [], outputTokensDetails = [] } = usage
  const details = { inputTokensDetails: [inputTokensDetails].flat(), outputTokensDetails: [outputTokensDetails].flat() }
  const counts = { requests: 1, inputTokens, outputTokens, totalTokens: inputTokens + outputTokens, ...details }
  return { responseId: responseId ?? id, output, usage: counts }
}
