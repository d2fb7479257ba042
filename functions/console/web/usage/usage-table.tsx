import type { ReactNode } from 'react'
import { Link } from 'wouter'
import type { StatsGroup } from '../../../../shared/protocol/routes/find.js'
import { labelOf } from '../format/names.js'
import { formatCount, formatDuration } from '../format/quantities.js'
import { type Column, DataTable } from '../lists/data-table.js'
import { href, type Params } from '../navigation/paths.js'
import { TotalCost } from '../runs/run-figures.js'
import { timeLabels } from './series.js'

interface UsageTableProps {
  groups: StatsGroup[]
  by: string
  counted: string
  /** The list's filters that give a key's runs. */
  runsOf: (key: string) => Params
}

/** The figures behind the charts. Each key leads to its runs. */
export function UsageTable({ groups, by, counted, runsOf }: UsageTableProps): ReactNode {
  const hours = timeLabels('hour')
  const latency = (percentile: 'p50' | 'p95' | 'p99'): Column<StatsGroup> => ({
    title: percentile,
    figure: true,
    cell: ({ latencyMs }) => latencyMs && formatDuration(latencyMs[percentile]),
  })
  const columns: Column<StatsGroup>[] = [
    {
      title: labelOf(by),
      cell: ({ key }) =>
        key === null ? (
          <span className="muted">Not reported</span>
        ) : (
          <Link href={href('/', runsOf(key))}>{by === 'hour' ? hours.format(Date.parse(key)) : key}</Link>
        ),
    },
    { title: labelOf(counted), figure: true, cell: (group) => formatCount(group.count) },
    {
      title: 'Failed',
      figure: true,
      cell: (group) => `${formatCount(group.errors)} (${(100 * group.errorRate).toFixed(1)}%)`,
    },
    latency('p50'),
    latency('p95'),
    latency('p99'),
    { title: 'Tokens in', figure: true, cell: (group) => formatCount(group.inputTokens) },
    { title: 'Tokens out', figure: true, cell: (group) => formatCount(group.outputTokens) },
    { title: 'Cost', figure: true, cell: (group) => <TotalCost {...group} /> },
  ]
  return <DataTable label={`Usage by ${by}`} rows={groups} columns={columns} />
}
