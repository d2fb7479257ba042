import type { StatsGroup } from '../../../../shared/protocol/routes/find.js'

export type Interval = 'hour' | 'day'

const STEP_MS = { hour: 3_600_000, day: 86_400_000 }
const MAX_POINTS = 1000

/** A chart's rows and series. Series are named by position, since a user's name is no safe property name. */
export interface ChartTable {
  keys: (string | null)[]
  rows: ({ time: number } & Record<`s${number}`, number | undefined>)[]
}

/** The start of every interval from `from` to `to`, so that quiet ones keep their place on the axis. */
export function intervalStarts(from: number, to: number, interval: Interval): number[] {
  const step = STEP_MS[interval]
  const last = Math.floor(to / step)
  const length = Math.max(0, Math.min(MAX_POINTS, last - Math.floor(from / step) + 1))
  return Array.from({ length }, (_, index) => (last - length + 1 + index) * step)
}

/** One measure of each key at each time. `keyOf` gives all groups the same key for a single series. */
export function chartTable(
  groups: StatsGroup[],
  times: number[],
  keyOf: (group: StatsGroup) => string | null,
  measure: (group: StatsGroup) => number | undefined,
): ChartTable {
  const keys = [...new Set(groups.map(keyOf))]
  const rows = new Map<number, ChartTable['rows'][number]>(times.map((time) => [time, { time }]))
  for (const group of groups) {
    const row = rows.get(Date.parse(group.time ?? ''))
    if (row) row[`s${keys.indexOf(keyOf(group))}`] = measure(group)
  }
  return { keys, rows: [...rows.values()] }
}
