import { Decimal } from 'decimal.js'
import { asText } from './fields.js'

/** Decimals with enough digits that no sum of costs is rounded, and that never print an exponent. */
export const Money = Decimal.clone({ precision: 100, toExpNeg: -100, toExpPos: 100 })
export type Money = Decimal

const DECIMAL = /^(\d{1,30}(\.\d{0,60})?|\.\d{1,60})(e[+-]?\d{1,3})?$/i

/** A price given as a number or as decimal text, if it is from 0 to 10^9. */
export function asMoney(value: unknown): Money | undefined {
  // A double holds 15 digits exactly; the rest is noise from a division such as 0.1 / 1e6.
  const text = typeof value === 'number' ? value.toPrecision(15) : asText(value)?.trim()
  if (text === undefined || !DECIMAL.test(text)) return undefined
  const money = new Money(text)
  return money.lte(1e9) ? money.toDecimalPlaces(40) : undefined
}
