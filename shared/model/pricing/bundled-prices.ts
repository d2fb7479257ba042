import {
  calcPrice,
  findProvider,
  type MatchLogic,
  type ModelPrice,
  type PriceCalculation,
} from '@pydantic/genai-prices'
import { LRUCache } from 'lru-cache'
import { asMoney, Money, type Price, type PriceQuery, type Prices } from '../trace/cost.js'
import { normalName, withoutRelease } from './model-name.js'

/** Listed prices change on a date or at a time of day, always on a quarter of an hour. */
const PRICE_PERIOD_MS = 15 * 60_000

/** Providers that run models on the caller's own machine, where a vendor's list price does not apply. */
const SELF_HOSTED = /^(ollama|vllm|lm-?studio|llama[._-]?cpp|local)/

/** Bedrock puts a region and the vendor before a model's name. */
const BEDROCK_PREFIX =
  /^((us|us-gov|eu|apac|au|jp|ca|global|regional)\.)?(anthropic|amazon|meta|mistral|cohere|deepseek|openai|qwen|google|nvidia|writer|ai21)\./

/** What is left of a name without the parts that do not make it another model. */
function family(name: string): string {
  const released = withoutRelease(name.toLowerCase().replace(BEDROCK_PREFIX, ''))
  return released.replace(/(-preview(-\d\d-\d{2,4})?|-\d{4}|-\d\d-\d{4})$/, '')
}

/** The library also matches by prefix and substring, which would price `claude-sonnet-4-5-turbo` as its namesake. */
function namesExactly(match: MatchLogic, name: string): boolean {
  if ('or' in match) return match.or.some((part) => namesExactly(part, name))
  if ('and' in match) return match.and.some((part) => namesExactly(part, name))
  if ('regex' in match) return match.regex.endsWith('$') && new RegExp(match.regex).test(name)
  return family(Object.values(match).join('')) === family(name)
}

function lookUp(model: string, providerId: string | undefined, time: number): PriceCalculation | undefined {
  const found = calcPrice({}, model, { providerId, timestamp: new Date(time) })
  if (!found) return undefined
  return family(found.model.id) === family(model) || namesExactly(found.model.match, model) ? found : undefined
}

/** Asks under the provider that served the call, then under the model's vendor, as for `openai/gpt-4o`. */
function listedPrice({ provider, model, time }: PriceQuery): ModelPrice | undefined {
  const name = normalName(model)
  const served = provider?.toLowerCase()
  if (served !== undefined && SELF_HOSTED.test(served)) return undefined
  const providerId = served === undefined ? undefined : findProvider({ providerId: served })?.id
  const [, vendor, vendorName] = /^([\w.-]+)\/(.+)$/.exec(name) ?? []
  const found =
    (providerId === undefined ? undefined : lookUp(name, providerId, time)) ??
    (vendorName === undefined
      ? lookUp(name, BEDROCK_PREFIX.test(name) ? 'aws' : undefined, time)
      : lookUp(vendorName, vendor, time))
  return found?.model_price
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
      const key = `${query.provider}\0${query.model}\0${Math.floor(query.time / PRICE_PERIOD_MS)}`
      let priceAt = cache.get(key)
      if (!priceAt) {
        priceAt = tieredPrice(listedPrice(query))
        cache.set(key, priceAt)
      }
      return priceAt(query.inputTokens)
    },
  }
}
