/** Token counts. The spellings of OpenAI, Anthropic, Gemini, Eko and the AI SDK are accepted as they come. */
export type Usage =
  | {
      inputTokens?: number
      outputTokens?: number
      totalTokens?: number
      cacheReadTokens?: number
      cacheWriteTokens?: number
      reasoningTokens?: number
    }
  | object

/** An amount of money. Text keeps it exact. */
export type Amount = number | string

export interface Pricing {
  currency: string
  inputPricePerToken: Amount
  outputPricePerToken: Amount
  cacheReadPricePerToken?: Amount
  cacheWritePricePerToken?: Amount
  cacheWrite1hPricePerToken?: Amount
  inputAudioPricePerToken?: Amount
  inputImagePricePerToken?: Amount
  cacheReadAudioPricePerToken?: Amount
  cacheReadImagePricePerToken?: Amount
  outputAudioPricePerToken?: Amount
  outputImagePricePerToken?: Amount
  pricePerWebSearch?: Amount
}

export interface McpDetails {
  serverName?: string
  transportUrl?: string
  clientId?: string
  connectionSuccess?: boolean
}

/** Who asked for a task, and what. */
export interface SessionDetails {
  userId?: string
  agentId?: string
  agentName?: string
  conversationId?: string
  app?: string
  /** In place of the tracer's. */
  environment?: string
  /** In place of the tracer's. */
  release?: string
  /** Added to those that the session has. */
  tags?: string[]
  input?: unknown
  fileUrls?: string[]
  messageType?: string
  output?: unknown
  responseType?: string
  isStreaming?: boolean
  /** Calls of any other tool are marked `unauthorized`. They are not stopped. */
  allowedTools?: string[]
  metadata?: Record<string, unknown>
}

/** How a model was chosen. */
export interface RoutingReport {
  originalModelId?: string
  originalProviderName?: string
  selectedModelId?: string
  selectedProviderName?: string
  instanceId?: string
  hasSessionAffinity?: boolean
  affinityKey?: string
  previousInstanceId?: string
  isModelDegraded?: boolean
  degradeReason?: string
  fallbackChain?: string[]
  /** The selected model's place in `fallbackChain`, from 1. */
  fallbackLevel?: number
  gatewayEnabled?: boolean
  gatewayResponse?: unknown
  fallbackToDefault?: boolean
  gatewayLatency?: number
}

/** What the user was charged. It is shown beside the computed cost and never added to it. */
export interface BillingReport {
  serviceId?: string
  inputCost?: Amount
  outputCost?: Amount
  totalCost?: Amount
  currency?: string
  /** Reports with the same id are one row. */
  billingRequestId?: string
  billingSuccess?: boolean
  billingErrorMessage?: string
  pricingConfig?: unknown
}

export interface EnvironmentReport {
  serverInstanceId?: string
  executionThreadId?: string
  memoryUsage?: unknown
  connectionPoolStatus?: unknown
  userFallbackChain?: string[]
  userToolPresets?: unknown
  userWorkspaceId?: string
  agentSystemPrompt?: string
  agentToolConfigs?: unknown
  agentModelConfigs?: unknown
}

/** What is known about an error beside its message, and what was done about it. */
export interface ErrorReport {
  code?: string
  recoverable?: boolean
  details?: unknown
  errorPhase?: string
  errorType?: 'BUSINESS' | 'TECHNICAL' | 'MODEL'
  autoRetry?: boolean
  retryCount?: number
  retrySuccess?: boolean
  fallbackAction?: string
}
