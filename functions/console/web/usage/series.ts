import type { StatsGroup } from '../../../../shared/protocol/routes/find.js'
import { timeZone } from '../format/time-zone.js'

export type Interval = 'hour' | 'day'

const MAX_POINTS = 1000
const UTC_LENGTHS = { hour: 3_600_000, day: 86_400_000 }

/** Names days or hours by their start. */
export function timeLabels(interval: Interval): Intl.DateTimeFormat {
  const clock = interval === 'hour' && ({ hour: '2-digit', minute: '2-digit', hourCycle: 'h23' } as const)
  return new Intl.DateTimeFormat('en', { month: 'short', day: 'numeric', ...clock, timeZone: timeZone() })
}

/** A chart's rows and series. Series are named by position, since a user's name is no safe property name. */
export interface ChartTable {
  keys: (string | null)[]
  rows: ({ time: number } & Record<`s${number}`, number | undefined>)[]
}

/** The start of the viewer's own day or hour. Such a day may have 23 or 25 hours, and such an hour start at half past. */
function startOf(time: number, interval: Interval): number {
  if (timeZone() === 'UTC') return Math.floor(time / UTC_LENGTHS[interval]) * UTC_LENGTHS[interval]
  const date = new Date(time)
  if (interval === 'day') return date.setHours(0, 0, 0, 0)
  return time - (date.getMinutes() * 60_000 + date.getSeconds() * 1000 + date.getMilliseconds())
}

/** The start of every interval from `from` to `to`, so that quiet ones keep their place on the axis. */
export function intervalStarts(from: number, to: number, interval: Interval): number[] {
  const starts: number[] = []
  for (let end = to; end >= from && starts.length < MAX_POINTS; ) {
    const start = startOf(end, interval)
    starts.push(start)
    end = start - 1
  }
  return starts.reverse()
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
