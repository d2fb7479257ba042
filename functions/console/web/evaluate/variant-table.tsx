import type { ReactNode } from 'react'
import type { Experiment, VariantSummary } from '../../../../shared/protocol/routes/experiments.js'
import { formatCount, formatDuration } from '../format/quantities.js'
import { type Column, DataTable } from '../lists/data-table.js'
import { TotalCost } from '../runs/run-figures.js'
import { Tag } from '../states/status.js'
import { Count } from './experiment-list.js'

const DIGITS = { maximumSignificantDigits: 3, roundingPriority: 'morePrecision', maximumFractionDigits: 0 } as const
const plain = new Intl.NumberFormat('en', DIGITS)
const signed = new Intl.NumberFormat('en', { ...DIGITS, signDisplay: 'always' })
const percent = new Intl.NumberFormat('en', { style: 'percent', signDisplay: 'exceptZero' })

/** A score, and how far it is from the baseline's. */
export function ScoreFigure({ value, baseline = value }: { value: number; baseline?: number }): ReactNode {
  const change = Number((value - baseline).toFixed(9))
  return (
    <span>
      {plain.format(value)}
      {change !== 0 && (
        <span className="toned" data-tone={change < 0 ? 'bad' : 'good'}>{` (${signed.format(change)})`}</span>
      )}
    </span>
  )
}

function Change({ value, baseline }: { value?: number | null; baseline?: number | null }): ReactNode {
  if (!value || !baseline || value === baseline) return null
  return <span className="muted"> ({percent.format(value / baseline - 1)})</span>
}

/** Only whole costs in one and the same currency can be compared. */
function amountOf({ cost, unpricedCalls }: VariantSummary, currency = ''): number | undefined {
  return unpricedCalls === 0 && Object.keys(cost).length === 1 ? Number(cost[currency]) : undefined
}

/** Each variant's figures beside the baseline's. */
export function VariantTable({ experiment: { variants, scorers } }: { experiment: Experiment }): ReactNode {
  const [baseline] = variants
  if (!baseline) return null
  const [currency] = Object.keys(baseline.cost)
  const names = new Set([...scorers, ...variants.flatMap(({ scores }) => Object.keys(scores))])
  const own = (figures: Record<string, number>, name: string): number | undefined =>
    Object.hasOwn(figures, name) ? figures[name] : undefined
  const scoreColumn = (name: string): Column<VariantSummary> => ({
    title: `Mean ${name}`,
    figure: true,
    cell: ({ scores, unscored }) => {
      const [value, missing] = [own(scores, name), own(unscored, name)]
      return (
        <>
          {value === undefined ? '–' : <ScoreFigure value={value} baseline={own(baseline.scores, name)} />}{' '}
          {!!missing && <Tag tone="warn">{formatCount(missing)} unscored</Tag>}
        </>
      )
    },
  })
  const columns: Column<VariantSummary>[] = [
    { title: 'Variant', cell: ({ name }) => <b>{name}</b> },
    {
      title: 'Regressions',
      figure: true,
      cell: (each) =>
        each === baseline ? <span className="muted">baseline</span> : <Count tone="bad" count={each.regressions} />,
    },
    ...[...names].map(scoreColumn),
    {
      title: 'Total cost',
      figure: true,
      cell: (each) => (
        <>
          <TotalCost {...each} />
          <Change value={amountOf(each, currency)} baseline={amountOf(baseline, currency)} />
        </>
      ),
    },
    {
      title: 'Latency',
      figure: true,
      cell: ({ latencyMs }) => (
        <>
          {latencyMs === null ? '–' : formatDuration(latencyMs)}
          <Change value={latencyMs} baseline={baseline.latencyMs} />
        </>
      ),
    },
    {
      title: 'Completed',
      figure: true,
      cell: (each) => `${formatCount(each.completed)} of ${formatCount(each.items)}`,
    },
    { title: 'Stopped', figure: true, cell: ({ stopped }) => <Count tone="warn" count={stopped} /> },
    { title: 'Failed', figure: true, cell: ({ failed, stopped }) => <Count tone="bad" count={failed - stopped} /> },
  ]
  return <DataTable label="Table of variants" rows={variants} columns={columns} />
}
