import type { SessionFilter } from '../../../../shared/protocol/routes/find.js'
import { timeZone } from '../format/time-zone.js'
import type { Params } from '../navigation/paths.js'

const HOUR = 3_600_000

/** The periods that end now. */
export const RANGES = [
  { value: '1h', label: 'Last hour', ms: HOUR },
  { value: '24h', label: 'Last 24 hours', ms: 24 * HOUR },
  { value: '7d', label: 'Last 7 days', ms: 7 * 24 * HOUR },
  { value: '30d', label: 'Last 30 days', ms: 30 * 24 * HOUR },
  { value: '90d', label: 'Last 90 days', ms: 90 * 24 * HOUR },
]

/** What the name of a filter on metadata starts with. */
export const METADATA = 'metadata.'
/** The same for a filter on a score. */
export const SCORE = 'score.'

/** The other query parameters that narrow a view. All but `range` are the API's own. */
const FILTER_NAMES = [
  'q',
  'status',
  'agentId',
  'userId',
  'model',
  'tool',
  'conversationId',
  'environment',
  'release',
  'tag',
  'minCost',
  'minDurationMs',
  'range',
  'from',
  'to',
]

/** The filters among a page's parameters. */
export function filtersOf(params: Params): Params {
  const names = [
    ...FILTER_NAMES,
    ...Object.keys(params).filter((name) => name.startsWith(METADATA) || name.startsWith(SCORE)),
  ]
  return Object.fromEntries(names.filter((name) => params[name]).map((name) => [name, params[name]]))
}

/** The same filters for the list of runs, where all time is the default and so has no name. */
export function listFilters(filters: Params): Params {
  return { ...filters, range: filters.range === 'all' ? undefined : filters.range }
}

/** Filters as the API's parameters, in the viewer's time zone, with a period that ends now turned into its start. */
export function toParams({ range, ...filters }: Params): Params {
  const period = RANGES.find(({ value }) => value === range)
  const from = period ? new Date(Date.now() - period.ms).toISOString() : filters.from
  return { ...filters, from, timeZone: from || filters.to ? timeZone() : undefined }
}

/** The same for the client, which sends them as they are. The server says what is wrong with one. */
export function toSessionFilter(filters: Params): SessionFilter {
  return toParams(filters)
}
