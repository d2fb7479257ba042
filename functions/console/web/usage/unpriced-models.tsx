import type { ReactNode } from 'react'
import { Link } from 'wouter'
import type { StatsGroup } from '../../../../shared/protocol/routes/find.js'
import { Card } from '../content/card.js'
import { formatCount } from '../format/quantities.js'
import { type Column, DataTable } from '../lists/data-table.js'
import { href, type Params } from '../navigation/paths.js'

const hasCost = ({ cost }: StatsGroup): boolean => Object.keys(cost).length > 0

function whatIsMissing(model: StatsGroup): string {
  if (model.key === null) return "The model's name: report it with each call"
  if (hasCost(model)) return 'Token counts, or a price for a tier or a kind of token'
  return model.inputTokens + model.outputTokens > 0 ? 'A price' : 'Token counts, or a price'
}

/** A price file that the server refuses until its prices are filled in, so that nothing becomes free by mistake. */
function priceFileFor(models: string[]): string {
  const entries = models.map(
    (model) => `  { "model": ${JSON.stringify(model)}, "inputPricePerMillion": "?", "outputPricePerMillion": "?" }`,
  )
  return `[\n${entries.join(',\n')}\n]`
}

/** The models whose calls are missing from the cost, and how to price them. */
export function UnpricedModels({
  models,
  runsOf,
}: {
  models: StatsGroup[]
  runsOf: (model: string) => Params
}): ReactNode {
  if (models.length === 0) return null
  const columns: Column<StatsGroup>[] = [
    {
      title: 'Model',
      cell: ({ key }) =>
        key === null ? <span className="muted">Not reported</span> : <Link href={href('/', runsOf(key))}>{key}</Link>,
    },
    { title: 'What is missing', cell: whatIsMissing },
    { title: 'Unpriced calls', figure: true, cell: (model) => formatCount(model.unpricedCalls) },
  ]
  const withoutPrice = models.flatMap((model) => (model.key === null || hasCost(model) ? [] : [model.key]))
  return (
    <Card wide title="Unpriced models">
      <DataTable label="Unpriced models" rows={models} columns={columns} />
      <details>
        <summary>How to price them</summary>
        <div className="stack">
          <p>
            Write their prices in <code>prices.json</code> and start the server with{' '}
            <code>TRACEWIRE_PRICE_FILE=prices.json</code>. Then run{' '}
            <code>tracewire rebuild --price-file prices.json</code> to correct the stored runs. Token counts come from
            the <code>usage</code> that the agent reports with each call.
          </p>
          {withoutPrice.length > 0 && <pre className="mono snippet">{priceFileFor(withoutPrice)}</pre>}
        </div>
      </details>
    </Card>
  )
}
