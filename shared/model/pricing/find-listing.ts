import { calcPrice, type MatchLogic, type PriceCalculation } from '@pydantic/genai-prices'
import { normalName, plainName, withoutRelease } from './model-name.js'
import { isSelfHosted, listedProvider, setsOwnPrices } from './provider-name.js'

/** Bedrock puts a region and the vendor before a model's name. */
const BEDROCK_PREFIX =
  /^((us|us-gov|eu|apac|au|jp|ca|global|regional)\.)?(anthropic|amazon|meta|mistral|cohere|deepseek|openai|qwen|google|nvidia|writer|ai21)\./

/** OpenAI's `ft:<base>:<owner>:<name>:<id>` and Azure's `<base>.ft-<id>`. All fine-tunes of a base cost the same. */
const FINE_TUNE = /^ft:([^:]*[^:-]).*$|^(.+)\.ft-.*$/

/** What is left of a name without the parts that do not make it another model. */
function family(name: string): string {
  const lower = name.toLowerCase().replace(FINE_TUNE, 'ft:$1$2')
  const released = withoutRelease(
    BEDROCK_PREFIX.test(lower) ? lower.replace(BEDROCK_PREFIX, '').replace(/-v1$/, '') : lower,
  )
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

/** The library tells most vendors from a model's name, but not these. */
function vendorOf(name: string): string | undefined {
  if (BEDROCK_PREFIX.test(name)) return 'aws'
  return /^(ft:|text-embedding-(3|ada))/.test(name) ? 'openai' : undefined
}

/** Where a name carries its provider: `openai/gpt-4o`, `bedrock/converse/…` or `openai:gpt-4o`. */
const PREFIXED = /^(?!ft:)([\w.-]+(?=\/)|[a-z_-]+(?=:))[/:](?:converse\/|invoke\/)?(.+)$/

/** A model's entry in the bundled list: under the provider that served the call, or else under the model's vendor. */
export function findListing(model: string, provider: string | undefined, time: number): PriceCalculation | undefined {
  const { name, cloud } = plainName(normalName(model))
  const served = cloud ?? provider?.toLowerCase() ?? ''
  if (isSelfHosted(served)) return undefined
  const providerId = listedProvider(served)
  const found = providerId === undefined ? undefined : lookUp(name, providerId, time)
  if (found) return found
  if (name.startsWith('accounts/fireworks/')) return lookUp(name, 'fireworks', time)
  const [, prefix, rest] = PREFIXED.exec(name) ?? []
  const named = prefix === undefined ? undefined : listedProvider(prefix)
  if (setsOwnPrices(served) && (named === undefined || named !== providerId)) return undefined
  if (rest === undefined) return lookUp(name, vendorOf(name), time)
  return named === undefined ? undefined : findListing(rest, named, time)
}
