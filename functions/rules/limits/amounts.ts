import type { Amount, Uncounted } from './run.js'

const MAX_NAMED = 20

export const NOTHING: Amount = { sum: 0, count: 0, unpricedCalls: 0 }

/** Drops the error of binary fractions, so that 0.1 + 0.2 is not above 0.3. */
export const tidy = (value: number): number => (Number.isInteger(value) ? value : Number(value.toFixed(10)))

export function add(a: Amount, b: Amount = NOTHING, sign: 1 | -1 = 1): Amount {
  return {
    sum: tidy(a.sum + sign * b.sum),
    count: a.count + sign * b.count,
    unpricedCalls: a.unpricedCalls + sign * b.unpricedCalls,
  }
}

export const subtract = (a: Amount, b?: Amount): Amount => add(a, b, -1)

/** Adds names to those that a cost is known to leave out. */
export function addUncounted(known: Uncounted, more: Uncounted): void {
  for (const field of ['unpricedModels', 'otherCurrencies'] as const) {
    if (more[field]?.length) known[field] = [...new Set([...(known[field] ?? []), ...more[field]])].slice(0, MAX_NAMED)
  }
}
