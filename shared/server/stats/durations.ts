/** Up to this many durations are kept as they are. */
const MAX_EXACT = 200
/** The logarithm of the ratio between neighbouring bins. No duration is more than 0.81% from the middle of its bin. */
const STEP = 0.016
/** Bin 0 holds zero, and bin 1 the least duration there is, which is a microsecond. */
const BIN_OF_1_MS = 500
const ONE = [1]

const binOf = (ms: number): number => (ms > 0 ? Math.max(1, Math.round(Math.log(ms) / STEP) + BIN_OF_1_MS) : 0)
const middleOf = (bin: number): number => (bin === 0 ? 0 : Math.exp((bin - BIN_OF_1_MS) * STEP))

/** The durations themselves, or how many fall in each bin from `first` on. */
export type StoredDurations = number[] | { first: number; counts: number[] }

/** A set of durations that takes little room however large it is: exact while small, then a logarithmic histogram. */
export class Durations {
  private readonly exact: number[] = []
  private readonly bins: number[] = []
  private binned = 0

  private get size(): number {
    return this.exact.length + this.binned
  }

  add(more: StoredDurations): void {
    if (!Array.isArray(more)) this.addCounts(more.first, more.counts)
    else if (this.size + more.length > MAX_EXACT) this.addToBins(more)
    else this.exact.push(...more)
    if (this.binned > 0) this.addToBins(this.exact.splice(0))
  }

  /** Interpolates as Postgres's `percentile_cont` does. Null for an empty set. */
  percentiles(fractions: readonly number[]): number[] | null {
    if (this.size === 0) return null
    this.exact.sort((a, b) => a - b)
    return fractions.map((fraction) => {
      const rank = fraction * (this.size - 1)
      const below = this.at(Math.floor(rank))
      return below + (rank - Math.floor(rank)) * (this.at(Math.ceil(rank)) - below)
    })
  }

  toJSON(): StoredDurations {
    if (this.size <= MAX_EXACT) return this.exact
    const first = this.bins.findIndex((count) => count > 0)
    return { first, counts: this.bins.slice(first) }
  }

  /** An answer adds up a million bins, so this loop is kept plain. */
  private addCounts(first: number, counts: readonly number[]): void {
    const { bins } = this
    while (bins.length < first + counts.length) bins.push(0)
    let bin = first
    for (const count of counts) {
      bins[bin] = (bins[bin] ?? 0) + count
      this.binned += count
      bin++
    }
  }

  private addToBins(durations: readonly number[]): void {
    for (const ms of durations) this.addCounts(binOf(ms), ONE)
  }

  private at(rank: number): number {
    let seen = 0
    const passes = (count: number): boolean => {
      seen += count
      return seen > rank
    }
    return this.exact[rank] ?? middleOf(this.bins.findIndex(passes))
  }
}
