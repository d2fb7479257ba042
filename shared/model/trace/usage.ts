import { asCount, asName, asObject, defined, type Fields } from './fields.js'
import { asMoney } from './money.js'
import * as SPELLED from './usage-spellings.js'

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
  /** Calls of the provider's other built-in tools, whose fees have no price. */
  hostedToolCalls?: number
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
  const cost = first(source, SPELLED.COST, asMoney)
  // With the caller's own provider key, OpenRouter's `cost` is its fee alone.
  const upstream = source.is_byok === true && asMoney(asObject(source.cost_details)?.upstream_inference_cost)
  return (upstream ? upstream.plus(cost ?? 0) : cost)?.toFixed()
}

/** What decides a call's cost beside its main counts. */
function readDetails(source: Fields): Usage {
  const details: Usage = {
    cacheWrite1hTokens: count(source, SPELLED.CACHE_WRITE_1H) || undefined,
    webSearches: count(source, SPELLED.WEB_SEARCHES) || undefined,
    hostedToolCalls: asCount(source.hostedToolCalls) || undefined,
    serviceTier: first(source, SPELLED.SERVICE_TIER, asName),
    reportedCost: reportedCost(source),
  }
  for (const { field, kind, named, lists } of SPELLED.BY_MODALITY) {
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
  const output = count(source, SPELLED.OUTPUT)
  const nullOutput = output === undefined && first(source, SPELLED.OUTPUT, (given) => given === null || undefined)
  const input = count(source, SPELLED.INPUT)
  const cacheRead = count(source, SPELLED.CACHE_READ_APART)
  const cacheWrite = count(source, SPELLED.CACHE_WRITE_APART)
  const reasoning = count(source, SPELLED.REASONING_APART)
  const reported = {
    ...(raw && readDetails(raw)),
    ...readDetails(source),
    embeddingTokens: count(source, input === undefined ? SPELLED.EMBEDDING : SPELLED.EMBEDDING.slice(0, 1)),
    partial: source.partial === true || nullOutput || undefined,
    inputTokens: input === undefined ? undefined : input + (count(source, SPELLED.TOOL_PROMPT) ?? 0),
    outputTokens: output,
    totalTokens: count(source, SPELLED.TOTAL),
    cacheReadTokens: cacheRead ?? count(source, SPELLED.CACHE_READ),
    cacheWriteTokens: cacheWrite ?? count(source, SPELLED.CACHE_WRITE),
    reasoningTokens: reasoning ?? count(source, SPELLED.REASONING),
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
