import { asObject, asText, defined } from './fields.js'
import { asMoney, Money } from './money.js'
import type { Usage } from './usage.js'

export { Money }

/** The kinds of token that a call's `pricing` and the price file can give a price for. */
export const TOKEN_RATES = [
  'input',
  'output',
  'cacheRead',
  'cacheWrite',
  'cacheWrite1h',
  'inputAudio',
  'inputImage',
  'cacheReadAudio',
  'cacheReadImage',
  'outputAudio',
  'outputImage',
] as const
export type TokenRate = (typeof TOKEN_RATES)[number]

/** What a token costs. A kind with no price of its own costs the same as other input or output. */
export interface Price extends Partial<Record<TokenRate, Money>> {
  /** The call's own `pricing`, the operator's price file, or the bundled price list. */
  source: 'call' | 'file' | 'genai-prices'
  currency: string
  input: Money
  output: Money
  /** Only where a provider charges reasoning differently from other output. */
  reasoning?: Money
  /** A flat fee for each call. */
  request?: Money
  /** A fee for each search that the provider ran. */
  webSearch?: Money
}

/** The call whose price is wanted. */
export interface PriceQuery {
  provider?: string
  model: string
  /** Epoch milliseconds: prices change. */
  time: number
  /** Some models cost more above a prompt size. */
  inputTokens: number
  serviceTier?: string
}

/** A price list. Injected, so that the fold runs in a browser without one. */
export interface Prices {
  find(query: PriceQuery): Price | undefined
}

/** Prices nothing: only calls that carry their own `pricing`, or report a cost, get one. */
export const NO_PRICES: Prices = { find: () => undefined }

/** What one call cost, and at which price. A reported cost has a total alone. */
export interface Cost {
  price: Partial<Omit<Price, 'source'>> & { source: Price['source'] | 'reported'; currency: string }
  input?: Money
  output?: Money
  total: Money
  /** A count or a price is missing, so the invoice may be higher. */
  incomplete?: boolean
}

/** A currency's code in upper case. */
function asCurrency(value: unknown): string | undefined {
  const code = asText(value)?.trim().toUpperCase()
  return code && code.length <= 16 ? code : undefined
}

/** Reads a call's own `pricing`. One that lacks the input or the output price is ignored. */
export function readPricing(value: unknown): Price | undefined {
  const pricing = asObject(value)
  if (!pricing) return undefined
  const rates = defined(Object.fromEntries(TOKEN_RATES.map((rate) => [rate, asMoney(pricing[`${rate}PricePerToken`])])))
  const { input, output } = rates
  const currency = asCurrency(pricing.currency ?? 'USD')
  if (!input || !output || !currency) return undefined
  return { ...rates, source: 'call', currency, input, output, webSearch: asMoney(pricing.pricePerWebSearch) }
}

/** The reverse of {@link readPricing}. */
export function writePricing(price: Price): Record<string, unknown> {
  const rates = Object.fromEntries(TOKEN_RATES.map((rate) => [`${rate}PricePerToken`, price[rate]]))
  return { currency: price.currency, ...rates, pricePerWebSearch: price.webSearch }
}

/** Charges `tokens` at `price`, except for the parts of them that have a price of their own. No token is in two parts. */
function charge(tokens: number, price: Money, parts: [number | undefined, Money | undefined][]): Money {
  let sum = price.times(tokens)
  let left = tokens
  for (const [part, partPrice] of parts) {
    if (!part || part < 0 || !partPrice) continue
    const charged = Math.min(part, left)
    sum = sum.plus(partPrice.minus(price).times(charged))
    left -= charged
  }
  return sum
}

function inputCost(usage: Usage, price: Price): Money {
  const { cacheReadTokens = 0, cacheReadAudioTokens = 0, cacheReadImageTokens = 0, cacheWrite1hTokens = 0 } = usage
  return charge((usage.inputTokens ?? 0) + (usage.embeddingTokens ?? 0), price.input, [
    [cacheReadAudioTokens, price.cacheReadAudio ?? price.cacheRead ?? price.inputAudio],
    [cacheReadImageTokens, price.cacheReadImage ?? price.cacheRead ?? price.inputImage],
    [cacheReadTokens - cacheReadAudioTokens - cacheReadImageTokens, price.cacheRead],
    [cacheWrite1hTokens, price.cacheWrite1h ?? price.cacheWrite],
    [(usage.cacheWriteTokens ?? 0) - cacheWrite1hTokens, price.cacheWrite],
    [(usage.inputAudioTokens ?? 0) - cacheReadAudioTokens, price.inputAudio],
    [(usage.inputImageTokens ?? 0) - cacheReadImageTokens, price.inputImage],
  ])
}

function lacksCount({ inputTokens, outputTokens = 0, totalTokens = 0, embeddingTokens, partial }: Usage): boolean {
  if (inputTokens === undefined) return !embeddingTokens
  return partial === true || totalTokens > inputTokens + outputTokens
}

/** Whether something that providers charge more for was charged as plain text, or not at all. */
function lacksPrice(usage: Usage, price: Price): boolean {
  if (usage.hostedToolCalls) return true
  if ((usage.cacheWrite1hTokens && !price.cacheWrite1h) || (usage.webSearches && !price.webSearch)) return true
  // The bundled list leaves a rate out where it is the same as for text.
  if (price.source === 'genai-prices') return false
  return Boolean(
    (usage.inputAudioTokens && !price.inputAudio) ||
      (usage.outputAudioTokens && !price.outputAudio) ||
      (usage.outputImageTokens && !price.outputImage),
  )
}

/** Undefined when only a total is known, since input and output differ in price. */
function computeCost(usage: Usage, price: Price): Cost | undefined {
  if (!usage.inputTokens && !usage.outputTokens && !usage.embeddingTokens) return undefined
  const input = inputCost(usage, price)
  const output = charge(usage.outputTokens ?? 0, price.output, [
    [usage.outputAudioTokens, price.outputAudio],
    [usage.outputImageTokens, price.outputImage],
    [usage.reasoningTokens, price.reasoning],
  ])
  let total = input.plus(output)
  if (price.request) total = total.plus(price.request)
  if (price.webSearch && usage.webSearches) total = total.plus(price.webSearch.times(usage.webSearches))
  return { price, input, output, total, incomplete: lacksCount(usage) || lacksPrice(usage, price) }
}

const REPORTED = { source: 'reported', currency: 'USD' } as const

/** The exact cost of a call. A reported cost comes after the user's own prices and before the bundled list. */
export function costOf(usage: Usage, price: Price | undefined): Cost | undefined {
  const computed = price && computeCost(usage, price)
  if (usage.reportedCost === undefined || (computed && price.source !== 'genai-prices')) return computed
  return { price: REPORTED, total: new Money(usage.reportedCost) }
}
