const whole = new Intl.NumberFormat('en')
const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumFractionDigits: 1 })
const small = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 })
const cents = new Intl.NumberFormat('en', { minimumFractionDigits: 2, maximumFractionDigits: 2 })

/** A count with thousands separators. */
export function formatCount(count: number): string {
  return whole.format(count)
}

/** A count for a narrow column: exact below 10,000. */
export function formatShortCount(count: number): string {
  return count < 10_000 ? whole.format(count) : compact.format(count)
}

/** A count with its noun: `1 step`, `2 steps`. */
export function plural(count: number, noun: string): string {
  return `${whole.format(count)} ${noun}${count === 1 ? '' : 's'}`
}

/** A duration in the largest unit that keeps it readable. */
export function formatDuration(ms: number): string {
  if (ms < 999.5) return `${ms < 10 ? Number(ms.toFixed(1)) : Math.round(ms)} ms`
  if (ms < 59_950) return `${(ms / 1000).toFixed(ms < 9995 ? 2 : 1)} s`
  const seconds = Math.round(ms / 1000)
  if (seconds < 3600) return `${Math.floor(seconds / 60)}m ${seconds % 60}s`
  const minutes = Math.round(seconds / 60)
  if (minutes < 1440) return `${Math.floor(minutes / 60)}h ${minutes % 60}m`
  return `${Math.floor(minutes / 1440)}d ${Math.floor((minutes % 1440) / 60)}h`
}

/** An amount rounded for display. A tiny one keeps three significant digits and never reads as free. */
export function formatAmount(amount: number): string {
  return (amount < 0.1 && amount !== 0 ? small : cents).format(amount)
}

/** An amount with its currency. */
export function formatMoney(amount: string | number, currency: string): string {
  const digits = formatAmount(Number(amount))
  return currency === 'USD' ? `$${digits}` : `${digits} ${currency}`
}

/** A cost in each of its currencies; empty when nothing was priced. */
export function formatCost(cost: Record<string, string>): string {
  return Object.entries(cost)
    .map(([currency, amount]) => formatMoney(amount, currency))
    .join(' + ')
}

/** A cost with every digit. */
export function exactCost(cost: Record<string, string>): string {
  return Object.entries(cost)
    .map(([currency, amount]) => `${amount} ${currency}`)
    .join(' + ')
}
