import { z } from 'zod'
import { resourcesSchema } from './session.js'
import { SPAN_STATUSES } from './span.js'
import { callUsageSchema } from './trace-schema.js'

const text = z.string().optional()
const number = z.number().optional()
const flag = z.boolean().optional()
const decimal = z.string().optional().describe('An exact decimal.')
const asSent = z.unknown().optional()

/** An object of fields that the producer reports and Tracewire shows as they were sent. */
function reported<const Name extends string>(names: readonly Name[]): Record<Name, typeof asSent> {
  return Object.fromEntries(names.map((name) => [name, asSent])) as Record<Name, typeof asSent>
}

export const ROUTING_FIELDS = [
  'originalModelId',
  'originalProviderName',
  'selectedModelId',
  'selectedProviderName',
  'instanceId',
  'hasSessionAffinity',
  'affinityKey',
  'previousInstanceId',
  'isModelDegraded',
  'degradeReason',
  'fallbackChain',
  'fallbackLevel',
  'gatewayEnabled',
  'gatewayResponse',
  'fallbackToDefault',
  'gatewayLatency',
] as const

export const BILLING_FIELDS = [
  'serviceId',
  'inputCost',
  'outputCost',
  'totalCost',
  'currency',
  'billingRequestId',
  'billingSuccess',
  'billingErrorMessage',
  'pricingConfig',
] as const

export const ENVIRONMENT_FIELDS = [
  'serverInstanceId',
  'executionThreadId',
  'memoryUsage',
  'connectionPoolStatus',
  'userFallbackChain',
  'userToolPresets',
  'userWorkspaceId',
  'agentSystemPrompt',
  'agentToolConfigs',
  'agentModelConfigs',
] as const

export const RETRY_FIELDS = [
  'autoRetry',
  'retryCount',
  'retrySuccess',
  'fallbackAction',
  'recoverable',
  'details',
] as const

const call = {
  sequence: z.number().describe('From 1, in order of starting.'),
  spanId: z.string(),
  nodeId: text,
  startTime: text,
  status: z.enum(SPAN_STATUSES),
  success: flag.describe('Absent while the call is running.'),
  errorMessage: text,
  replayed: flag,
  denied: flag.describe('The call was refused its confirmation and did not run, whatever `status` says.'),
  executionTime: number,
}

const modelCallSchema = z.object({
  ...call,
  provider: text,
  model: text,
  ...callUsageSchema.shape,
  inputCost: decimal,
  outputCost: decimal,
  totalCost: decimal,
  currency: text,
  inputPricePerToken: decimal,
  outputPricePerToken: decimal,
  cacheReadPricePerToken: decimal,
  cacheWritePricePerToken: decimal,
  reasoningPricePerToken: decimal,
  pricePerRequest: decimal,
  priceSource: z.enum(['call', 'file', 'reported', 'genai-prices']).optional(),
  firstTokenTime: number.describe('Milliseconds from the start of the call.'),
  streamingDuration: number,
})
export type ModelCall = z.infer<typeof modelCallSchema>

const toolCallSchema = z.object({
  ...call,
  toolName: text,
  ...reported([
    'toolDescription',
    'mcpServerName',
    'mcpTransportUrl',
    'mcpClientId',
    'connectionSuccess',
    'requestArguments',
    'presetParams',
    'response',
  ]),
  argumentTypes: z.record(z.string(), z.string()).optional(),
  unauthorized: flag,
})
export type ToolCall = z.infer<typeof toolCallSchema>

export const chainSchema = z.object({
  session: z.object({
    traceId: z.string(),
    conversationId: text,
    userId: text,
    agentId: text,
    agentName: text,
    timestamp: z.string(),
    ...reported(['userMessage', 'fileUrls', 'messageType', 'agentResponse', 'responseType', 'isStreaming']),
  }),
  routing: z.array(z.object(reported(ROUTING_FIELDS))),
  modelCalls: z.array(modelCallSchema),
  usage: resourcesSchema,
  billing: z.array(z.object(reported(BILLING_FIELDS))).describe('What was charged. Never added to the computed cost.'),
  toolCalls: z.array(toolCallSchema),
  timing: z
    .object({
      totalExecutionTime: number,
      modelCallTime: number,
      toolExecutionTime: number,
      firstTokenTime: number,
      streamingDuration: number,
      avgTokensPerSecond: number,
      environmentPrepareTime: number,
      balanceCheckTime: number,
      memoryInitTime: number,
      billingTime: number,
      phases: z.record(z.string(), z.number()).optional(),
    })
    .describe('In milliseconds.'),
  errors: z.array(
    z.object({
      timestamp: z.string(),
      spanId: text,
      errorPhase: text,
      errorType: text.describe('BUSINESS, TECHNICAL or MODEL.'),
      errorMessage: z.string(),
      errorCode: text,
      stackTrace: text.describe('In development mode only.'),
      ...reported(RETRY_FIELDS),
    }),
  ),
  environment: z.object(reported(ENVIRONMENT_FIELDS)).optional(),
  outcome: z
    .enum(['success', 'degraded', 'partial', 'failed'])
    .optional()
    .describe('Absent until the run has finished.'),
})

/** One run as a record. What was not reported is absent. */
export type Chain = z.infer<typeof chainSchema>
