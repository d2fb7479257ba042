import { asObject, asText } from './fields.js'
import { asMoney, Money } from './money.js'
import type { Usage } from './usage.js'

export { asMoney, Money }

/** What a token costs. Cached tokens with no price of their own cost the same as other input. */
export interface Price {
  /** The call's own `pricing`, the operator's price file, or the bundled price list. */
  source: 'call' | 'file' | 'genai-prices'
  currency: string
  input: Money
  output: Money
  cacheRead?: Money
  cacheWrite?: Money
  /** Only where a provider charges reasoning differently from other output. */
  reasoning?: Money
  /** A flat fee for each call. */
  request?: Money
}

/** The call whose price is wanted. */
export interface PriceQuery {
  provider?: string
  model: string
  /** Epoch milliseconds: prices change. */
  time: number
  /** Some models cost more above a prompt size. */
  inputTokens: number
}

/** A price list. Injected, so that the fold runs in a browser without one. */
export interface Prices {
  find(query: PriceQuery): Price | undefined
}

/** Prices nothing: only calls that carry their own `pricing` get a cost. */
export const NO_PRICES: Prices = { find: () => undefined }

/** What one call cost, and at which price. */
export interface Cost {
  price: Price
  input: Money
  output: Money
  total: Money
}

/** A currency's code in upper case. */
function asCurrency(value: unknown): string | undefined {
  const code = asText(value)?.trim().toUpperCase()
  return code && code.length <= 16 ? code : undefined
}

/** Reads a call's own `pricing`. One that lacks the input or the output price is ignored. */
export function readPricing(value: unknown): Price | undefined {
  const pricing = asObject(value)
  const input = asMoney(pricing?.inputPricePerToken)
  const output = asMoney(pricing?.outputPricePerToken)
  const currency = asCurrency(pricing?.currency ?? 'USD')
  if (!pricing || !input || !output || !currency) return undefined
  const cacheRead = asMoney(pricing.cacheReadPricePerToken)
  return { source: 'call', currency, input, output, cacheRead, cacheWrite: asMoney(pricing.cacheWritePricePerToken) }
}

/** Charges `tokens` at `price`, except for the parts of them that have a price of their own. */
function charge(tokens: number, price: Money, parts: [number | undefined, Money | undefined][]): Money {
  let sum = price.times(tokens)
  for (const [part, partPrice] of parts) if (part && partPrice) sum = sum.plus(partPrice.minus(price).times(part))
  return sum
}

/** The exact cost of a call. Undefined when only a total is known, since input and output differ in price. */
export function costOf(usage: Usage, price: Price): Cost | undefined {
  if (!usage.inputTokens && !usage.outputTokens) return undefined
  const input = charge(usage.inputTokens ?? 0, price.input, [
    [usage.cacheReadTokens, price.cacheRead],
    [usage.cacheWriteTokens, price.cacheWrite],
  ])
  const output = charge(usage.outputTokens ?? 0, price.output, [[usage.reasoningTokens, price.reasoning]])
  const total = input.plus(output)
  return { price, input, output, total: price.request ? total.plus(price.request) : total }
}
