import { asCount, asObject, defined, type Fields } from './fields.js'

/** Token counts of one call. Input includes cached tokens and output includes reasoning. Absent means unknown. */
export interface Usage {
  inputTokens?: number
  outputTokens?: number
  totalTokens?: number
  cacheReadTokens?: number
  cacheWriteTokens?: number
  reasoningTokens?: number
}

/** How a provider counts when no reported total says otherwise. */
export interface Convention {
  /** Input leaves cached tokens out, as at Anthropic and Bedrock. */
  cacheApart?: boolean
  /** Output leaves reasoning out, as at Gemini. */
  reasoningApart?: boolean
}

const paths = (spellings: string): string[][] => spellings.split(/\s+/).map((spelling) => spelling.split('.'))

const INPUT = paths(
  'inputTokens input_tokens promptTokens prompt_tokens promptTokenCount prompt_token_count inputTokens.total',
)
const OUTPUT = paths(`outputTokens output_tokens completionTokens completion_tokens candidatesTokenCount
  candidates_token_count outputTokens.total`)
const TOTAL = paths('totalTokens total_tokens totalTokenCount total_token_count')
const TOOL_PROMPT = paths('toolUsePromptTokenCount tool_use_prompt_token_count')
const CACHE_READ = paths(`cacheReadTokens cache_read_tokens cachedInputTokens inputTokenDetails.cacheReadTokens
  inputTokens.cacheRead prompt_tokens_details.cached_tokens input_tokens_details.cached_tokens
  input_token_details.cache_read cachedContentTokenCount cached_content_token_count prompt_cache_hit_tokens`)
const CACHE_WRITE = paths(`cacheWriteTokens cache_write_tokens inputTokenDetails.cacheWriteTokens inputTokens.cacheWrite
  prompt_tokens_details.cache_write_tokens input_tokens_details.cache_write_tokens input_token_details.cache_creation`)
const REASONING = paths(`reasoningTokens reasoning_tokens outputTokenDetails.reasoningTokens outputTokens.reasoning
  completion_tokens_details.reasoning_tokens output_tokens_details.reasoning_tokens output_token_details.reasoning`)
const CACHE_READ_APART = paths('cache_read_input_tokens cacheReadInputTokens')
const CACHE_WRITE_APART = paths('cache_creation_input_tokens cacheCreationInputTokens cacheWriteInputTokens')
const REASONING_APART = paths('thoughtsTokenCount thoughts_token_count')

function count(source: Fields, spellings: string[][]): number | undefined {
  for (const [outer = '', inner] of spellings) {
    const value = asCount(inner === undefined ? source[outer] : asObject(source[outer])?.[inner])
    if (value !== undefined) return value
  }
  return undefined
}

/** Reads usage as Tracewire, OpenAI, Anthropic, Bedrock, Gemini, Eko or the AI SDK spell it. */
export function readUsage(value: unknown): Usage | undefined {
  const source = asObject(value)
  if (!source) return undefined
  const input = count(source, INPUT)
  const cacheRead = count(source, CACHE_READ_APART)
  const cacheWrite = count(source, CACHE_WRITE_APART)
  const reasoning = count(source, REASONING_APART)
  const reported = {
    inputTokens: input === undefined ? undefined : input + (count(source, TOOL_PROMPT) ?? 0),
    outputTokens: count(source, OUTPUT),
    totalTokens: count(source, TOTAL),
    cacheReadTokens: cacheRead ?? count(source, CACHE_READ),
    cacheWriteTokens: cacheWrite ?? count(source, CACHE_WRITE),
    reasoningTokens: reasoning ?? count(source, REASONING),
  }
  // A gateway that answers in OpenAI's shape adds Anthropic's names beside a count that already includes the cache.
  const cacheApart = (cacheRead ?? cacheWrite) !== undefined && source.prompt_tokens === undefined
  return settleUsage(reported, { cacheApart, reasoningApart: reasoning !== undefined })
}

/**
 * Makes input include cached tokens and output include reasoning. A part larger than its whole was left out of it;
 * otherwise a reported total decides, and failing that the convention. All zeros means unknown.
 */
export function settleUsage(reported: Usage, convention: Convention = {}): Usage | undefined {
  const input = reported.inputTokens ?? 0
  const output = reported.outputTokens ?? 0
  const total = reported.totalTokens ?? 0
  const cached = (reported.cacheReadTokens ?? 0) + (reported.cacheWriteTokens ?? 0)
  const reasoning = reported.reasoningTokens ?? 0
  if (input + output + total + cached + reasoning === 0) return undefined

  const usual = [convention.cacheApart ? cached : 0, convention.reasoningApart ? reasoning : 0] as const
  const readings = [usual, [0, 0], [cached, 0], [0, reasoning], [cached, reasoning]] as const
  const [addedInput, addedOutput] = readings.find(([a, b]) => input + a + output + b === total) ?? usual
  const inputTokens = input + (cached > input ? cached : addedInput)
  const outputTokens = output + (reasoning > output ? reasoning : addedOutput)
  return defined({
    ...reported,
    inputTokens: inputTokens || reported.inputTokens,
    outputTokens: outputTokens || reported.outputTokens,
    totalTokens: Math.max(total, inputTokens + outputTokens),
  })
}
