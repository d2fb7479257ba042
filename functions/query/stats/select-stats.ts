import { asName, defined, formatTime } from '../../../shared/model/trace/fields.js'
import type { StatsGroup } from '../../../shared/protocol/routes/find.js'
import type { Database } from '../../../shared/server/store/connect.js'
import type { SessionQuery } from '../list/filter-sessions.js'
import { gatherCells } from './gather-cells.js'
import { groupsFromCells } from './groups-from-cells.js'
import { groupsFromRows } from './groups-from-rows.js'
import { type Grouping, type GroupRow, type Interval, readInZone } from './stats-query.js'

interface StatsRequest {
  groupBy: Interval | NonNullable<Grouping['by']>
  interval?: Interval
  limit: number
}

function groupingOf({ filter }: SessionQuery, { groupBy: by, interval, limit }: StatsRequest): Grouping {
  if (by === 'day' || by === 'hour') return { subject: 'run', interval: by, limit }
  if (by === 'agent' || by === 'user') return { subject: 'run', by, interval, limit }
  return { subject: by, by, interval, limit, only: asName(filter[by]) }
}

function toGroup({ time: start, day, latency, rank: _rank, ...totals }: GroupRow, request: StatsRequest): StatsGroup {
  const time = formatTime(start ?? undefined)
  const key = request.groupBy === 'day' ? day : request.groupBy === 'hour' ? time : totals.key
  const [p50 = 0, p90 = 0, p95 = 0, p99 = 0] = latency?.map((ms) => Math.round(ms * 1000) / 1000) ?? []
  const errorRate = totals.count === 0 ? 0 : totals.errors / totals.count
  return defined({
    ...totals,
    key: key ?? null,
    time,
    embeddingTokens: totals.embeddingTokens || undefined,
    errorRate,
    latencyMs: latency ? { p50, p90, p95, p99 } : undefined,
  })
}

/** Totals of the matching sessions in groups: in order of time if they have one, and otherwise the busiest first. */
export async function selectStats(
  db: Database,
  query: SessionQuery,
  request: StatsRequest,
): Promise<{ groups: StatsGroup[]; truncated: boolean }> {
  const grouping = groupingOf(query, request)
  const rows = await readInZone(db, query, async (tx) => {
    const cells = await gatherCells(tx, query, grouping)
    return (cells && (await groupsFromCells(tx, cells, grouping))) ?? groupsFromRows(tx, query, grouping)
  })
  const kept = rows.filter((row) => row.rank <= request.limit)
  return { groups: kept.map((row) => toGroup(row, request)), truncated: kept.length < rows.length }
}
