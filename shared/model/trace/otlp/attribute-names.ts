const names = (list: string): readonly string[] => list.split(/\s+/)

/** Where OTel GenAI, OpenInference, OpenLLMetry and the AI SDK put each fact. The first that is present counts. */
export const NAMES = {
  model: names(`gen_ai.response.model ai.response.model llm.response.model_name llm.model_name gen_ai.request.model
    ai.model.id llm.request.model_name llm.response.model llm.request.model embedding.model_name`),
  provider: names('gen_ai.provider.name llm.provider ai.model.provider gen_ai.system llm.system llm.vendor'),

  inputTokens: names(`gen_ai.usage.input_tokens gen_ai.usage.prompt_tokens llm.token_count.prompt ai.usage.inputTokens
    ai.usage.promptTokens llm.usage.prompt_tokens`),
  outputTokens: names(`gen_ai.usage.output_tokens gen_ai.usage.completion_tokens llm.token_count.completion
    ai.usage.outputTokens ai.usage.completionTokens llm.usage.completion_tokens`),
  totalTokens: names('gen_ai.usage.total_tokens llm.usage.total_tokens llm.token_count.total ai.usage.totalTokens'),
  cacheReadTokens: names(`gen_ai.usage.cache_read.input_tokens gen_ai.usage.cache_read_input_tokens
    llm.token_count.prompt_details.cache_read ai.usage.inputTokenDetails.cacheReadTokens ai.usage.cachedInputTokens
    gen_ai.usage.details.cache_read_tokens gen_ai.usage.details.cache_read_input_tokens
    gen_ai.usage.input_tokens.cached gen_ai.usage.cached_input_tokens`),
  cacheWriteTokens: names(`gen_ai.usage.cache_write.input_tokens gen_ai.usage.cache_creation.input_tokens
    gen_ai.usage.cache_creation_input_tokens gen_ai.usage.cache_write_input_tokens
    llm.token_count.prompt_details.cache_write ai.usage.inputTokenDetails.cacheWriteTokens
    gen_ai.usage.details.cache_write_tokens gen_ai.usage.details.cache_creation_input_tokens
    gen_ai.usage.input_tokens.cache_write`),
  reasoningTokens: names(`gen_ai.usage.reasoning.output_tokens gen_ai.usage.reasoning_tokens
    llm.token_count.completion_details.reasoning ai.usage.outputTokenDetails.reasoningTokens ai.usage.reasoningTokens
    llm.usage.reasoning_tokens gen_ai.usage.details.reasoning_tokens gen_ai.usage.details.thoughts_tokens
    gen_ai.usage.output_tokens.reasoning`),
  cacheWrite1hTokens: names(`gen_ai.usage.details.ephemeral_1h_input_tokens
    anthropic.usage.cache_creation.ephemeral_1h_input_tokens gen_ai.usage.cache_creation.ephemeral_1h_input_tokens`),
  inputAudioTokens: names(`gen_ai.usage.audio.input_tokens llm.token_count.prompt_details.audio
    gen_ai.usage.details.input_audio_tokens`),
  outputAudioTokens: names(`gen_ai.usage.audio.output_tokens llm.token_count.completion_details.audio
    gen_ai.usage.details.output_audio_tokens`),
  cacheReadAudioTokens: names(
    'gen_ai.usage.audio.cache_read.input_tokens gen_ai.usage.details.cache_audio_read_tokens',
  ),
  inputImageTokens: names('gen_ai.usage.image.input_tokens gen_ai.usage.details.image_prompt_tokens'),
  outputImageTokens: names('gen_ai.usage.image.output_tokens gen_ai.usage.details.image_candidates_tokens'),
  embeddingTokens: names('ai.usage.tokens'),
  serviceTier: names(`openai.response.service_tier gen_ai.openai.response.service_tier gen_ai.response.service_tier
    openai.request.service_tier gen_ai.openai.request.service_tier`),
  cost: names('gen_ai.usage.cost llm.cost.total operation.cost'),
  firstChunkMs: names('ai.response.msToFirstChunk ai.stream.msToFirstChunk'),

  toolName: names('gen_ai.tool.name tool.name ai.toolCall.name traceloop.entity.name'),
  toolCallId: names('gen_ai.tool.call.id ai.toolCall.id tool.id tool_call.id'),
  toolDescription: names('gen_ai.tool.description tool.description'),
  toolInput: names(`gen_ai.tool.call.arguments ai.toolCall.args ai.toolCall.input gen_ai.tool.args gen_ai.tool.input
    gcp.vertex.agent.tool_call_args tool_arguments`),
  toolOutput: names(`gen_ai.tool.call.result ai.toolCall.result ai.toolCall.output gen_ai.tool.output
    gcp.vertex.agent.tool_response tool_response`),

  input: names('input.value traceloop.entity.input ai.value ai.values'),
  output: names('output.value traceloop.entity.output gen_ai.output final_result'),
  systemPrompt: names('gen_ai.system_instructions gen_ai.agent.system_prompt'),

  agentId: names('gen_ai.agent.id'),
  agentName: names('gen_ai.agent.name agent.name agent_name ai.telemetry.functionId traceloop.workflow.name'),
  nodeName: names(`tracewire.node.id gen_ai.agent.name agent.name gen_ai.workflow.name traceloop.entity.name
    ai.telemetry.functionId graph.node.id`),
  userId: names(`user.id enduser.id gen_ai.user.id traceloop.association.properties.user_id
    ai.telemetry.metadata.userId ai.telemetry.metadata.user_id`),
  conversationId: names(`gen_ai.conversation.id session.id gen_ai.session.id gcp.vertex.agent.session_id
    traceloop.association.properties.session_id traceloop.association.properties.thread_id
    ai.telemetry.metadata.conversationId ai.telemetry.metadata.sessionId ai.telemetry.metadata.session_id
    ai.telemetry.metadata.threadId`),
  environment: names('langfuse.environment deployment.environment.name deployment.environment'),
  release: names('langfuse.release service.version'),
  tags: names('tag.tags ai.telemetry.metadata.tags logfire.tags'),
}

/** The prefixes under which users attach fields of their own. */
export const METADATA_PREFIXES = ['ai.telemetry.metadata.', 'ai.settings.context.', 'traceloop.association.properties.']

/** What an export adds where the conventions have no name, so that importing it gives the same session. */
export const OWN = {
  denied: 'tracewire.denied',
  nodeId: 'tracewire.node.id',
  pricing: 'tracewire.pricing',
  replayed: 'tracewire.replayed',
  sessionId: 'tracewire.session.id',
  status: 'tracewire.session.status',
  usage: 'tracewire.usage',
} as const
