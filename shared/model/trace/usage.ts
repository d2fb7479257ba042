import { asCount, asName, asObject, defined, type Fields } from './fields.js'
import { asMoney } from './money.js'

/** Token counts of one call. Input includes cached tokens and output includes reasoning. Absent means unknown. */
export interface TokenCounts {
  inputTokens?: number
  outputTokens?: number
  totalTokens?: number
  cacheReadTokens?: number
  cacheWriteTokens?: number
  reasoningTokens?: number
  /** Apart from input and from the total. */
  embeddingTokens?: number
}

/** A call's token counts, with everything else that its provider reported and that decides its cost. */
export interface Usage extends TokenCounts {
  /** The part of `cacheWriteTokens` that is kept for an hour. */
  cacheWrite1hTokens?: number
  /** Parts of the input, cached ones included. */
  inputAudioTokens?: number
  inputImageTokens?: number
  /** The cached parts of those. */
  cacheReadAudioTokens?: number
  cacheReadImageTokens?: number
  outputAudioTokens?: number
  outputImageTokens?: number
  webSearches?: number
  serviceTier?: string
  /** US dollars, from `asReportedCost`. */
  reportedCost?: string
  /** The provider left a count out, so the call used more than these. */
  partial?: boolean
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
  input_token_details.cached_tokens inputTokens.cacheRead prompt_tokens_details.cached_tokens input_tokens_details.cached_tokens
  input_token_details.cache_read cachedContentTokenCount cached_content_token_count prompt_cache_hit_tokens`)
const CACHE_WRITE = paths(`cacheWriteTokens cache_write_tokens inputTokenDetails.cacheWriteTokens inputTokens.cacheWrite
  prompt_tokens_details.cache_write_tokens input_tokens_details.cache_write_tokens input_token_details.cache_creation`)
const REASONING = paths(`reasoningTokens reasoning_tokens outputTokenDetails.reasoningTokens outputTokens.reasoning
  completion_tokens_details.reasoning_tokens output_tokens_details.reasoning_tokens output_token_details.reasoning
  output_tokens_details.thinking_tokens`)
const CACHE_READ_APART = paths('cache_read_input_tokens cacheReadInputTokens')
const CACHE_WRITE_APART = paths('cache_creation_input_tokens cacheCreationInputTokens cacheWriteInputTokens')
const REASONING_APART = paths('thoughtsTokenCount thoughts_token_count')

const EMBEDDING = paths('embeddingTokens tokens')
const CACHE_WRITE_1H = paths(`cacheWrite1hTokens cache_creation.ephemeral_1h_input_tokens
  input_token_details.ephemeral_1h_input_tokens prompt_tokens_details.cache_creation_token_details.ephemeral_1h_input_tokens`)
const WEB_SEARCHES = paths('webSearches server_tool_use.web_search_requests')
const SERVICE_TIER = paths('serviceTier service_tier trafficType traffic_type')
const COST = paths('reportedCost cost total_cost cost.total_cost')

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
const BY_MODALITY = MODALITIES.map(([field, kind, objects, lists]) => ({
  field,
  ...modality(kind, field, objects, lists),
}))

/** The first of the spellings whose value `read` accepts. */
function first<T>(source: Fields, spellings: string[][], read: (value: unknown) => T | undefined): T | undefined {
  for (const path of spellings) {
    let value: unknown = source
    for (let depth = 0; depth < path.length && value !== undefined; depth++)
      value = asObject(value)?.[path[depth] ?? '']
    const found = value === undefined ? undefined : read(value)
    if (found !== undefined) return found
  }
  return undefined
}

const count = (source: Fields, spellings: string[][]): number | undefined => first(source, spellings, asCount)

/** An emitter's cost in US dollars, as `reportedCost` takes it. Emitters give 0 for a model that they cannot price. */
export function asReportedCost(value: unknown): string | undefined {
  const cost = asMoney(value)
  return cost?.isZero() ? undefined : cost?.toFixed()
}

function reportedCost(source: Fields): string | undefined {
  const cost = first(source, COST, asMoney)
  // With the caller's own provider key, OpenRouter's `cost` is its fee alone.
  const upstream = source.is_byok === true && asMoney(asObject(source.cost_details)?.upstream_inference_cost)
  return (upstream ? upstream.plus(cost ?? 0) : cost)?.toFixed()
}

/** What decides a call's cost beside its main counts. */
function readDetails(source: Fields): Usage {
  const details: Usage = {
    cacheWrite1hTokens: count(source, CACHE_WRITE_1H) || undefined,
    webSearches: count(source, WEB_SEARCHES) || undefined,
    serviceTier: first(source, SERVICE_TIER, asName),
    reportedCost: reportedCost(source),
  }
  for (const { field, kind, named, lists } of BY_MODALITY) {
    const listed = first(source, lists, (list) =>
      Array.isArray(list) ? asObject(list.find((item) => asObject(item)?.modality === kind)) : undefined,
    )
    details[field] = (count(source, named) ?? asCount(listed?.tokenCount ?? listed?.token_count)) || undefined
  }
  return defined(details)
}

/** Reads usage as Tracewire, OpenAI, Anthropic, Bedrock, Gemini, OpenRouter, LangChain, Eko or the AI SDK spell it. */
export function readUsage(value: unknown): Usage | undefined {
  const source = asObject(value)
  if (!source) return undefined
  // The AI SDK keeps the provider's own object, which alone has the details.
  const raw = asObject(source.raw)
  const output = count(source, OUTPUT)
  const nullOutput = output === undefined && first(source, OUTPUT, (given) => given === null || undefined)
  const input = count(source, INPUT)
  const cacheRead = count(source, CACHE_READ_APART)
  const cacheWrite = count(source, CACHE_WRITE_APART)
  const reasoning = count(source, REASONING_APART)
  const reported = {
    ...(raw && readDetails(raw)),
    ...readDetails(source),
    embeddingTokens: count(source, input === undefined ? EMBEDDING : EMBEDDING.slice(0, 1)),
    partial: source.partial === true || nullOutput || undefined,
    inputTokens: input === undefined ? undefined : input + (count(source, TOOL_PROMPT) ?? 0),
    outputTokens: output,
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
  const written = Math.max(reported.cacheWriteTokens ?? 0, reported.cacheWrite1hTokens ?? 0)
  const cached = (reported.cacheReadTokens ?? 0) + written
  const reasoning = reported.reasoningTokens ?? 0
  if (input + output + total + cached + reasoning === 0) {
    const { embeddingTokens, reportedCost, serviceTier } = reported
    if (!embeddingTokens && !Number(reportedCost)) return undefined
    return defined({ embeddingTokens: embeddingTokens || undefined, reportedCost, serviceTier })
  }

  const usual = [convention.cacheApart ? cached : 0, convention.reasoningApart ? reasoning : 0] as const
  const readings = [usual, [0, 0], [cached, 0], [0, reasoning], [cached, reasoning]] as const
  const [addedInput, addedOutput] = readings.find(([a, b]) => input + a + output + b === total) ?? usual
  const inputTokens = input + (cached > input ? cached : addedInput)
  const outputTokens = output + (reasoning > output ? reasoning : addedOutput)
  const usage = defined(reported)
  if (inputTokens > 0) usage.inputTokens = inputTokens
  if (outputTokens > 0) usage.outputTokens = outputTokens
  if (written > 0) usage.cacheWriteTokens = written
  if (reported.inputTokens === undefined && cached > 0) usage.partial = true
  usage.totalTokens = Math.max(total, inputTokens + outputTokens)
  return usage
}

/** The usage of a call that made embeddings, whose tokens are counted apart from a model's input. */
export function asEmbedding(usage: Usage | undefined): Usage | undefined {
  if (!usage) return undefined
  const { inputTokens, outputTokens: _output, partial: _partial, totalTokens, ...rest } = usage
  return defined({ ...rest, embeddingTokens: usage.embeddingTokens ?? inputTokens ?? totalTokens })
}
