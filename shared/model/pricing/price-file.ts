import { z } from 'zod'
import { type Price, type Prices, TOKEN_RATES, type TokenRate } from '../trace/cost.js'
import { asId, asObject } from '../trace/fields.js'
import { asMoney, type Money } from '../trace/money.js'
import { normalName, plainName, withoutRelease } from './model-name.js'
import { normalTier } from './service-tier.js'

const amount = z
  .unknown()
  .transform(asMoney)
  .refine(
    (money) => money !== undefined,
    'must be a number that is not negative, with a point for decimals, such as 0.3',
  )
  .optional()

const name = z.string('must be text').trim().min(1, 'must not be empty')

const rateFields = Object.fromEntries(
  TOKEN_RATES.flatMap((rate) => ['Token', 'Million'].map((unit) => [`${rate}PricePer${unit}`, amount])),
) as Record<`${TokenRate}PricePer${'Token' | 'Million'}`, typeof amount>

const entrySchema = z.strictObject({
  model: name,
  provider: name.optional(),
  currency: name
    .regex(/^[a-z]\w{1,15}$/i, 'must be a code such as USD')
    .toUpperCase()
    .default('USD'),
  from: z
    .union([z.iso.date(), z.iso.datetime({ offset: true })], 'must be a date such as 2026-01-31, or an RFC 3339 time')
    .optional(),
  serviceTier: name.optional(),
  ...rateFields,
  pricePerWebSearch: amount,
  note: z.string().optional(),
})

interface Entry {
  model: string
  provider?: string
  /** `standard` for that tier alone. An entry without one is for every tier. */
  tier?: string
  from: number
  price: Price
}

const tierOf = (serviceTier: string | undefined): string => normalTier(serviceTier) ?? 'standard'

function perToken(fields: z.infer<typeof entrySchema>, part: TokenRate): Money | undefined {
  const [each, million] = [fields[`${part}PricePerToken`], fields[`${part}PricePerMillion`]]
  if (each && million) throw new Error(`give ${part}PricePerToken or ${part}PricePerMillion, not both`)
  return each ?? million?.dividedBy(1e6)
}

function readEntry(item: unknown): Entry {
  const given = asObject(item) && Object.entries(item as object).filter(([, value]) => value !== null)
  const parsed = entrySchema.safeParse(given ? Object.fromEntries(given) : item)
  if (!parsed.success) {
    throw new Error(parsed.error.issues.map((issue) => `${issue.path.join('.')} ${issue.message}`.trim()).join('; '))
  }
  const { model, provider, currency, from, serviceTier, pricePerWebSearch: webSearch } = parsed.data
  const rates = Object.fromEntries(TOKEN_RATES.map((rate) => [rate, perToken(parsed.data, rate)]))
  const { input, output } = rates
  if (!input || !output) throw new Error(`${input ? 'output' : 'input'}PricePerMillion (or PerToken) is required`)
  return {
    model: normalName(model),
    provider: provider?.toLowerCase(),
    tier: serviceTier && tierOf(serviceTier),
    from: from === undefined ? Number.NEGATIVE_INFINITY : Date.parse(from),
    price: { ...rates, source: 'file', currency, input, output, webSearch },
  }
}

function listOf(document: unknown): unknown[] {
  const wrapper = asObject(document)
  if (wrapper && asId(wrapper.version ?? 1) !== '1') throw new Error('"version" must be 1')
  const list = wrapper ? wrapper.prices : document
  if (!Array.isArray(list)) throw new Error('it must hold { "prices": [{ "model": ... }] }, or just that list')
  return list
}

/** The operator's prices, from the parsed JSON of a price file. Throws an error that names the entry at fault. */
export function filePrices(document: unknown): Prices {
  const byModel = new Map<string, Entry[]>()
  for (const [index, item] of listOf(document).entries()) {
    try {
      const entry = readEntry(item)
      const others = byModel.get(entry.model) ?? []
      if (
        others.some(
          (other) => other.provider === entry.provider && other.tier === entry.tier && other.from === entry.from,
        )
      ) {
        throw new Error('an earlier entry has the same model, provider, service tier and "from"')
      }
      byModel.set(entry.model, [...others, entry])
    } catch (error) {
      const model = asObject(item)?.model
      throw new Error(`entry ${index + 1}${model ? ` (${JSON.stringify(model)})` : ''}: ${(error as Error).message}`)
    }
  }
  // An entry for one tier or provider comes before one for any, and a later date before an earlier.
  for (const entries of byModel.values()) {
    entries.sort(
      (a, b) => Number(!a.tier) - Number(!b.tier) || Number(!a.provider) - Number(!b.provider) || b.from - a.from,
    )
  }
  return {
    find({ model, provider, time, serviceTier }) {
      if (byModel.size === 0) return undefined
      // The AI SDK names a provider with its API, as in `openai.chat`.
      const served = `${provider?.toLowerCase()}.`
      const applies = (entry: Entry): boolean =>
        entry.from <= time &&
        (entry.tier === undefined || entry.tier === tierOf(serviceTier)) &&
        (entry.provider === undefined || served.startsWith(`${entry.provider}.`))
      const exact = normalName(model)
      const plain = plainName(exact).name
      const names = [exact, withoutRelease(exact), plain, withoutRelease(plain)]
      return names.flatMap((each) => byModel.get(each) ?? []).find(applies)?.price
    },
  }
}
