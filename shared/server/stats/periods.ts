/** Every time zone in use is a whole number of these from UTC, and so is every change of its clocks. */
export const QUARTER_HOUR = 900
export const DAY = 86_400

/** The widths of rollups in seconds. Each divides the one before it. */
export const WIDTHS: readonly number[] = [DAY, 14_400, 3600, QUARTER_HOUR, 60, 6, 1]

/** From `start` up to `end`, in seconds since 1970. */
export type Period = { start: number; end: number }

/** The periods of the next width that make up a rollup's. A second has none. */
export function partsOf({ start, end }: Period): Period[] {
  const width = WIDTHS.find((each) => each < end - start)
  if (width === undefined) return []
  return Array.from({ length: (end - start) / width }, (_, n) => ({
    start: start + n * width,
    end: start + (n + 1) * width,
  }))
}
