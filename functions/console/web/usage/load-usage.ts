import { readTimeFilter, type StatsGroup } from '../../../../shared/protocol/routes/find.js'
import { api } from '../data/api.js'
import { timeZone } from '../format/time-zone.js'
import type { Params } from '../navigation/paths.js'
import { toSessionFilter } from '../runs/filters.js'
import { type Interval, intervalStarts } from './series.js'

export const DIMENSIONS = ['model', 'agent', 'user', 'tool'] as const
export type Dimension = (typeof DIMENSIONS)[number]

const LONGEST_HOURLY_MS = 3 * 86_400_000
const MAX_MODELS = 1000

/** The statistics of one view. */
export interface Usage {
  interval: Interval
  times: number[]
  /** All runs, in each interval. */
  totals: StatsGroup[]
  /** What is charted: the busiest keys in each interval. */
  series: StatsGroup[]
  /** Each key over the whole period. */
  table: StatsGroup[]
  /** The models with calls whose cost is missing, the most such calls first. */
  unpriced: StatsGroup[]
}

/** Fetches a view's statistics, by the hour for a short period and by the day for a long one. */
export async function loadUsage(
  filters: Params,
  by: Dimension | undefined,
  charted: number,
  signal: AbortSignal,
): Promise<Usage> {
  const filter = { ...toSessionFilter(filters), timeZone: timeZone() }
  const from = readTimeFilter(filter.from ?? '', 'from', timeZone())
  const to = readTimeFilter(filter.to ?? '', 'to', timeZone())
  const interval = from !== undefined && (to ?? Date.now()) - from <= LONGEST_HOURLY_MS ? 'hour' : 'day'
  const stats = async (query: Parameters<typeof api.getStats>[0]): Promise<StatsGroup[]> =>
    (await api.getStats({ ...filter, ...query }, { signal })).groups
  const [totals, series, table] = await Promise.all([
    stats({ groupBy: interval }),
    by && stats({ groupBy: by, interval, limit: charted }),
    by && stats({ groupBy: by }),
  ])
  const complete = totals.every(({ unpricedCalls }) => unpricedCalls === 0)
  const models = complete ? [] : await stats({ groupBy: 'model', limit: MAX_MODELS })
  const unpriced = models.filter((model) => model.unpricedCalls > 0).sort((a, b) => b.unpricedCalls - a.unpricedCalls)
  const starts = totals.map(({ time }) => Date.parse(time ?? ''))
  const times = intervalStarts(from ?? Math.min(...starts), to ?? Math.max(Date.now(), ...starts), interval)
  return { interval, times, totals, series: series ?? totals, table: table ?? totals.toReversed(), unpriced }
}
