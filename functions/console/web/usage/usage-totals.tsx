import { Decimal } from 'decimal.js'
import type { ReactNode } from 'react'
import { Purse } from '../../../../shared/model/trace/totals.js'
import type { StatsGroup } from '../../../../shared/protocol/routes/find.js'
import { formatCount, formatShortCount } from '../format/quantities.js'
import { TotalCost } from '../runs/run-figures.js'

/** The period's totals over all runs. */
export function UsageTotals({ groups }: { groups: StatsGroup[] }): ReactNode {
  const sum = (name: 'count' | 'errors' | 'totalTokens' | 'llmCalls' | 'toolCalls' | 'unpricedCalls'): number =>
    groups.reduce((total, group) => total + group[name], 0)
  const purse = new Purse()
  for (const [currency, amount] of groups.flatMap(({ cost }) => Object.entries(cost)))
    purse.add(currency, new Decimal(amount))
  const totals: [string, ReactNode][] = [
    ['Runs', formatCount(sum('count'))],
    ['Failed', `${((100 * sum('errors')) / sum('count')).toFixed(1)}%`],
    ['Cost', <TotalCost key="cost" cost={purse.toJSON()} unpricedCalls={sum('unpricedCalls')} />],
    ['Tokens', formatShortCount(sum('totalTokens'))],
    ['Model calls', formatCount(sum('llmCalls'))],
    ['Tool calls', formatCount(sum('toolCalls'))],
  ]
  return (
    <dl className="card totals" data-wide>
      {totals.map(([label, value]) => (
        <div key={label}>
          <dt className="eyebrow">{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  )
}
