import type { ModelPrice } from '@pydantic/genai-prices'
import { LRUCache } from 'lru-cache'
import type { Price, PriceQuery, Prices } from '../trace/cost.js'
import { asMoney, Money } from '../trace/money.js'
import { findListing } from './find-listing.js'
import { normalTier, priceInTier } from './service-tier.js'

/** Listed prices change on a date or at a time of day, always on a quarter of an hour. */
const PRICE_PERIOD_MS = 15 * 60_000

function listedPrice({ provider, model, time, serviceTier }: PriceQuery): ModelPrice | undefined {
  const listing = findListing(model, provider, time)
  const tier = normalTier(serviceTier)
  return listing && tier !== undefined ? priceInTier(listing, tier, time) : listing?.model_price
}

/** A listed price for `units` tokens or requests, as the price of one, at the tier that the prompt's size reaches. */
function rate(listed: ModelPrice[string], inputTokens: number, units = 1e6): Money | undefined {
  const price =
    typeof listed === 'object'
      ? (listed.tiers.findLast((tier) => inputTokens > tier.start)?.price ?? listed.base)
      : listed
  return asMoney(price)?.dividedBy(units)
}

function toPrice(listed: ModelPrice, inputTokens: number): Price | undefined {
  const input = rate(listed.input_mtok, inputTokens)
  const output = rate(listed.output_mtok, inputTokens)
  // An empty entry is a model listed as free. One priced only by the hour or the page has no price per token.
  if (!input && !output && Object.keys(listed).length > 0) return undefined
  return {
    source: 'genai-prices',
    currency: 'USD',
    input: input ?? new Money(0),
    output: output ?? new Money(0),
    cacheRead: rate(listed.cache_read_mtok, inputTokens),
    cacheWrite: rate(listed.cache_write_mtok, inputTokens),
    cacheWrite1h: rate(listed.cache_write_1h_mtok, inputTokens),
    inputAudio: rate(listed.input_audio_mtok, inputTokens),
    inputImage: rate(listed.input_image_mtok, inputTokens),
    cacheReadAudio: rate(listed.cache_audio_read_mtok, inputTokens),
    cacheReadImage: rate(listed.cache_image_read_mtok, inputTokens),
    outputAudio: rate(listed.output_audio_mtok, inputTokens),
    outputImage: rate(listed.output_image_mtok, inputTokens),
    webSearch: rate(listed.web_searches_kcount, inputTokens, 1000),
    reasoning: rate(listed.output_reasoning_mtok, inputTokens),
    request: rate(listed.requests_kcount, inputTokens, 1000),
  }
}

/** One model's listing, with its price worked out once for each tier. */
function tieredPrice(listed: ModelPrice | undefined): (inputTokens: number) => Price | undefined {
  if (!listed) return () => undefined
  const starts = Object.values(listed).flatMap((price) => (typeof price === 'object' ? price.tiers : []))
  const tiers = [-1, ...new Set(starts.map((tier) => tier.start))]
    .sort((a, b) => b - a)
    .map((start) => ({ start, price: toPrice(listed, start + 1) }))
  return (inputTokens) => tiers.find((tier) => inputTokens > tier.start)?.price
}

/** The prices of `@pydantic/genai-prices`, offline. The library picks the listing; the sums are done in decimals. */
export function bundledPrices(): Prices {
  const cache = new LRUCache<string, ReturnType<typeof tieredPrice>>({ max: 5000 })
  return {
    find(query) {
      const key = `${query.provider}\0${query.model}\0${query.serviceTier}\0${Math.floor(query.time / PRICE_PERIOD_MS)}`
      let priceAt = cache.get(key)
      if (!priceAt) {
        priceAt = tieredPrice(listedPrice(query))
        cache.set(key, priceAt)
      }
      return priceAt(query.inputTokens)
    },
  }
}
