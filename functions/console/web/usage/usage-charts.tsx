import { labelOf } from '../format/names.js'
import '@mantine/charts/styles.css'
import { BarChart, LineChart } from '@mantine/charts'
import type { ReactNode } from 'react'
import type { StatsGroup } from '../../../../shared/protocol/routes/find.js'
import { Card } from '../content/card.js'
import { formatAmount, formatDuration, formatMoney, formatShortCount } from '../format/quantities.js'
import { chartTable, type Interval, timeLabels } from './series.js'

/** One for each series, in order. */
export const COLORS = ['indigo.5', 'teal.6', 'orange.5', 'grape.5', 'cyan.5', 'pink.5', 'lime.6', 'gray.5']

interface Metric {
  title: string
  measure: (group: StatsGroup) => number | undefined
  format: (value: number) => string
  /** For the axis, where it differs. */
  formatTick?: (value: number) => string
  /** Percentiles and rates do not add up, so they are lines and never stacked. */
  lines?: boolean
  decimals?: boolean
}

function metricsOf(groups: StatsGroup[], counted: string): Metric[] {
  const currencies = [...new Set(groups.flatMap(({ cost }) => Object.keys(cost)))]
  return [
    ...(currencies.length > 0 ? currencies : ['USD']).map((currency) => ({
      title: `Cost, ${currency}`,
      measure: ({ cost }: StatsGroup) => Number(cost[currency]) || undefined,
      format: (value: number) => formatMoney(value, currency),
      formatTick: formatAmount,
      decimals: true,
    })),
    { title: 'Tokens', measure: (group) => group.totalTokens || undefined, format: formatShortCount },
    {
      title: `Latency of ${counted}, p95`,
      measure: (group) => group.latencyMs?.p95,
      format: formatDuration,
      lines: true,
    },
    { title: `Failed ${counted}`, measure: (group) => group.errors || undefined, format: formatShortCount },
    { title: labelOf(counted), measure: (group) => group.count, format: formatShortCount },
    {
      title: 'Error rate',
      measure: (group) => 100 * group.errorRate,
      format: (rate) => `${Number(rate.toFixed(1))}%`,
      lines: true,
    },
  ]
}

interface UsageChartsProps {
  groups: StatsGroup[]
  times: number[]
  interval: Interval
  /** What a group's `count` counts. */
  counted: string
  keyOf: (group: StatsGroup) => string | null
}

/** Cost in each currency, tokens, latency, errors and volume over time. */
export function UsageCharts({ groups, times, interval, counted, keyOf }: UsageChartsProps): ReactNode {
  const timeLabel = timeLabels(interval)
  return metricsOf(groups, counted).map(({ title, measure, format, formatTick = format, lines, decimals }) => {
    const { keys, rows } = chartTable(groups, times, keyOf, measure)
    const chart = {
      h: 190,
      data: rows.map((row) => ({ ...row, time: timeLabel.format(row.time) })),
      dataKey: 'time',
      series: keys.map((key, index) => ({ name: `s${index}`, label: key ?? 'Not reported', color: COLORS[index] })),
      valueFormatter: format,
      tickLine: 'none' as const,
      strokeDasharray: 0,
      gridColor: 'var(--line)',
      xAxisProps: { minTickGap: 28 },
      yAxisProps: { width: 64, allowDecimals: decimals ?? false, tickFormatter: formatTick, interval: 0 as const },
    }
    const frame = { title, margin: { top: 12, right: 16 } }
    const isEmpty = groups.every((group) => measure(group) === undefined)
    return (
      <Card key={title} title={title}>
        {isEmpty ? (
          <p className="chart-empty muted">None in this period</p>
        ) : lines ? (
          <LineChart {...chart} curveType="linear" strokeWidth={1.5} dotProps={{ r: 2 }} lineChartProps={frame} />
        ) : (
          <BarChart {...chart} type="stacked" maxBarWidth={32} barChartProps={frame} />
        )}
      </Card>
    )
  })
}
