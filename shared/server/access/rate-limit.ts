import { TracewireError } from '../../runtime/errors.js'

/** A token bucket for each key, which holds one second's worth of requests. */
export class RateLimit {
  readonly #buckets = new Map<string, { tokens: number; at: number }>()

  /** @param perSecond 0 is no limit. */
  constructor(private readonly perSecond: number) {}

  /** Counts a request, or throws if the key has none left. */
  count(bucketName: string): void {
    const { perSecond } = this
    if (perSecond === 0) return
    const now = performance.now()
    const { tokens, at } = this.#buckets.get(bucketName) ?? { tokens: perSecond, at: now }
    const available = Math.min(perSecond, tokens + ((now - at) / 1000) * perSecond)
    if (available < 1) {
      const message = `This key may make ${perSecond} requests a second (TRACEWIRE_RATE_LIMIT). Slow down, or batch more.`
      throw new TracewireError('limited', 'rate_limited', message)
    }
    this.#buckets.set(bucketName, { tokens: available - 1, at: now })
  }
}
