// Where providers and frameworks put each part of a call's usage, as paths into their object. The first counts.

const paths = (spellings: string): string[][] => spellings.split(/\s+/).map((spelling) => spelling.split('.'))

export const INPUT = paths(
  'inputTokens input_tokens promptTokens prompt_tokens promptTokenCount prompt_token_count inputTokens.total',
)
export const OUTPUT = paths(`outputTokens output_tokens completionTokens completion_tokens candidatesTokenCount
  candidates_token_count outputTokens.total`)
export const TOTAL = paths('totalTokens total_tokens totalTokenCount total_token_count')
export const TOOL_PROMPT = paths('toolUsePromptTokenCount tool_use_prompt_token_count')
export const CACHE_READ = paths(`cacheReadTokens cache_read_tokens cachedInputTokens inputTokenDetails.cacheReadTokens
  input_token_details.cached_tokens inputTokens.cacheRead prompt_tokens_details.cached_tokens input_tokens_details.cached_tokens
  input_token_details.cache_read cachedContentTokenCount cached_content_token_count prompt_cache_hit_tokens`)
export const CACHE_WRITE =
  paths(`cacheWriteTokens cache_write_tokens inputTokenDetails.cacheWriteTokens inputTokens.cacheWrite
  prompt_tokens_details.cache_write_tokens input_tokens_details.cache_write_tokens input_token_details.cache_creation`)
export const REASONING =
  paths(`reasoningTokens reasoning_tokens outputTokenDetails.reasoningTokens outputTokens.reasoning
  completion_tokens_details.reasoning_tokens output_tokens_details.reasoning_tokens output_token_details.reasoning
  output_tokens_details.thinking_tokens`)
export const CACHE_READ_APART = paths('cache_read_input_tokens cacheReadInputTokens')
export const CACHE_WRITE_APART = paths('cache_creation_input_tokens cacheCreationInputTokens cacheWriteInputTokens')
export const REASONING_APART = paths('thoughtsTokenCount thoughts_token_count')

export const EMBEDDING = paths('embeddingTokens tokens')
export const CACHE_WRITE_1H = paths(`cacheWrite1hTokens cache_creation.ephemeral_1h_input_tokens
  input_token_details.ephemeral_1h_input_tokens prompt_tokens_details.cache_creation_token_details.ephemeral_1h_input_tokens`)
export const WEB_SEARCHES = paths('webSearches server_tool_use.web_search_requests')
export const SERVICE_TIER = paths('serviceTier service_tier trafficType traffic_type')
export const COST = paths('reportedCost cost total_cost cost.total_cost')

/** Where a count of audio or image tokens is: under a name, or in one of Gemini's lists by modality. */
const modality = (kind: string, own: string, objects: string, lists: string) => ({
  kind: kind.toUpperCase(),
  named: paths(`${own} ${objects.replace(/\S+/g, `$&.${kind}_tokens $&.${kind}`)}`),
  lists: paths(lists),
})
const INPUT_DETAILS = 'prompt_tokens_details input_tokens_details input_token_details'
const CACHE_DETAILS = INPUT_DETAILS.replace(/\S+/g, '$&.cached_tokens_details')
const OUTPUT_DETAILS = 'completion_tokens_details output_tokens_details output_token_details'
const INPUT_LISTS = 'promptTokensDetails prompt_tokens_details'
const CACHE_LISTS = 'cacheTokensDetails cache_tokens_details'
const OUTPUT_LISTS = 'candidatesTokensDetails candidates_tokens_details responseTokensDetails'
const MODALITIES = [
  ['inputAudioTokens', 'audio', INPUT_DETAILS, INPUT_LISTS],
  ['inputImageTokens', 'image', INPUT_DETAILS, INPUT_LISTS],
  ['cacheReadAudioTokens', 'audio', CACHE_DETAILS, CACHE_LISTS],
  ['cacheReadImageTokens', 'image', CACHE_DETAILS, CACHE_LISTS],
  ['outputAudioTokens', 'audio', OUTPUT_DETAILS, OUTPUT_LISTS],
  ['outputImageTokens', 'image', OUTPUT_DETAILS, OUTPUT_LISTS],
] as const
export const BY_MODALITY = MODALITIES.map(([field, kind, objects, lists]) => ({
  field,
  ...modality(kind, field, objects, lists),
}))
