import { calcPrice, type ModelPrice, type PriceCalculation } from '@pydantic/genai-prices'

/** A service tier in lower case, without Vertex AI's prefix. Undefined for the names of the standard tier. */
export function normalTier(tier: string | undefined): string | undefined {
  const name = tier?.toLowerCase().replace(/^on_demand_/, '')
  return name === undefined || /^(default|auto|standard(_only)?|on_demand|\w*unspecified)$/.test(name)
    ? undefined
    : name
}

/** A listed model's price in a tier other than the standard one, if the list has it. */
export function priceInTier(listing: PriceCalculation, tier: string, time: number): ModelPrice | undefined {
  const { model, provider, model_price: standard } = listing
  // A cloud that resells a model has tiers of its own.
  if (!provider.models.includes(model)) return undefined
  const variants = (model.price_variants ?? []).filter(({ when }) => (when.service_tier ?? when.processing) === tier)
  const starts = variants.map(({ constraint }) =>
    constraint?.type === 'start_date' ? Date.parse(constraint.start_date) : 0,
  )
  if (!variants[0]) return undefined
  // A tier is dated from the day it entered the list. It holds for earlier calls while the standard price is the same.
  const timestamp = new Date(Math.max(time, Math.min(...starts)))
  const only = { ...provider, models: [{ ...model, match: { equals: model.id } }] }
  const priceAt = (priceContext?: Record<string, string>): ModelPrice | undefined =>
    calcPrice({}, model.id, { provider: only, timestamp, priceContext })?.model_price
  return JSON.stringify(priceAt()) === JSON.stringify(standard) ? priceAt(variants[0].when) : undefined
}
