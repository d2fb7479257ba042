import type { ModelCall, ToolCall } from '../../../shared/model/trace/chain-schema.js'
import { asObject, defined, elapsed, formatTime } from '../../../shared/model/trace/fields.js'
import type { Profile } from '../../../shared/model/trace/profile.js'
import type { Span } from '../../../shared/model/trace/span.js'

type CallBase = Pick<ModelCall, keyof ModelCall & keyof ToolCall>

function toCall(span: Span, sequence: number): CallBase {
  return {
    sequence,
    spanId: span.id,
    nodeId: span.nodeId,
    startTime: formatTime(span.startTime),
    status: span.status,
    success: span.status === 'running' ? undefined : span.status === 'completed',
    errorMessage: span.error,
    replayed: span.replayed,
    denied: span.denied,
    executionTime: elapsed(span.startTime, span.endTime),
  }
}

/** A model span as a row of the chain. */
export function toModelCall(span: Span, sequence: number): ModelCall {
  const { cost } = span
  return defined({
    ...toCall(span, sequence),
    provider: span.provider,
    model: span.model,
    ...(span.replayed ? undefined : span.usage),
    inputCost: cost?.input?.toFixed(),
    outputCost: cost?.output?.toFixed(),
    totalCost: cost?.total.toFixed(),
    currency: cost?.price.currency,
    inputPricePerToken: cost?.price.input?.toFixed(),
    outputPricePerToken: cost?.price.output?.toFixed(),
    cacheReadPricePerToken: cost?.price.cacheRead?.toFixed(),
    cacheWritePricePerToken: cost?.price.cacheWrite?.toFixed(),
    reasoningPricePerToken: cost?.price.reasoning?.toFixed(),
    pricePerRequest: cost?.price.request?.toFixed(),
    priceSource: cost?.price.source,
    firstTokenTime: elapsed(span.startTime, span.firstTokenTime),
    streamingDuration: elapsed(span.firstTokenTime, span.endTime),
  })
}

const jsonType = (value: unknown): string => (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value)

/** A tool span as a row of the chain. */
export function toToolCall(span: Span, sequence: number, profile: Profile): ToolCall {
  const { input, output, details } = span.content ?? {}
  const mcp = asObject(details?.mcp)
  const args = asObject(input)
  return defined({
    ...toCall(span, sequence),
    toolName: span.name,
    toolDescription: details?.description,
    mcpServerName: mcp?.serverName ?? span.mcpServer,
    mcpTransportUrl: mcp?.transportUrl,
    mcpClientId: mcp?.clientId,
    connectionSuccess: mcp?.connectionSuccess,
    requestArguments: input,
    argumentTypes: args && Object.fromEntries(Object.entries(args).map(([name, value]) => [name, jsonType(value)])),
    presetParams: details?.presetParams,
    response: output,
    unauthorized: profile.forbids(span) || undefined,
  })
}
