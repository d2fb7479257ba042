/** Such as `1,251`. */
export function formatCount(count: number): string {
  return count.toLocaleString('en-US')
}

/** Such as `1 message` or `2,000 messages`. */
export function countOf(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`
}

export function formatMegabytes(bytes: number): string {
  return `${(bytes / 1e6).toFixed(1)} MB`
}

/** Such as `420 ms`, `3.2 s` or `12.5 min`. */
export function formatDuration(ms: number): string {
  if (Math.abs(ms) < 1000) return `${Math.round(ms)} ms`
  return Math.abs(ms) < 120_000 ? `${(ms / 1000).toFixed(1)} s` : `${(ms / 60_000).toFixed(1)} min`
}

/** Such as `0.0054153 USD`. Empty if there is no cost. */
export function formatCost(cost: Record<string, string> = {}): string {
  const amounts = Object.entries(cost).map(([currency, amount]) => `${amount} ${currency}`)
  return amounts.join(' + ')
}

/** An RFC 3339 time to the second, as `2026-01-31 09:30:00`. */
export function formatMoment(time: string): string {
  return time.slice(0, 19).replace('T', ' ')
}
