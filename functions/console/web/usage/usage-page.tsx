import { ColorSwatch, SegmentedControl } from '@mantine/core'
import { IconChartBar } from '@tabler/icons-react'
import { useQuery } from '@tanstack/react-query'
import type { ReactNode } from 'react'
import { readTimeFilter } from '../../../../shared/protocol/routes/find.js'
import { Card } from '../content/card.js'
import { labelOf } from '../format/names.js'
import { timeZone, withKnownZone } from '../format/time-zone.js'
import { Scroll } from '../lists/scroll.js'
import type { Params } from '../navigation/paths.js'
import { setParams, useParams } from '../navigation/use-params.js'
import { FilterControls } from '../runs/filter-controls.js'
import { filtersOf, listFilters } from '../runs/filters.js'
import { ScoreCharts } from '../scores/score-charts.js'
import { PageTitle } from '../shell/page-title.js'
import { Loaded } from '../states/loaded.js'
import { Notice } from '../states/notices.js'
import { DIMENSIONS, type Dimension, loadUsage, type Usage } from './load-usage.js'
import { UnpricedModels } from './unpriced-models.js'
import { COLORS, UsageCharts } from './usage-charts.js'
import { UsageTable } from './usage-table.js'
import { UsageTotals } from './usage-totals.js'

const DEFAULT_RANGE = '7d'
const FILTER_OF = { model: 'model', agent: 'agentId', user: 'userId', tool: 'tool' }

/** Cost, tokens, latency and errors over time: in all, or by model, agent, user or tool. */
export function UsagePage(): ReactNode {
  const params = useParams()
  const by = DIMENSIONS.find((each) => each === params.by)
  const filters = { ...(params.from || params.to ? {} : { range: DEFAULT_RANGE }), ...filtersOf(params) }
  const usage = useQuery({
    queryKey: ['usage', by, filters],
    queryFn: ({ signal }) => withKnownZone(() => loadUsage(filters, by, COLORS.length, signal)),
    refetchInterval: 15_000,
  })
  return (
    <>
      <PageTitle>Usage</PageTitle>
      <div className="toolbar">
        <SegmentedControl
          aria-label="Split by"
          data={[{ value: 'all', label: 'All runs' }, ...DIMENSIONS.map((value) => ({ value, label: labelOf(value) }))]}
          value={by ?? 'all'}
          onChange={(value) => setParams({ by: value === 'all' ? undefined : value })}
        />
        <FilterControls defaultRange={DEFAULT_RANGE} />
      </div>
      <Loaded query={usage} what="the usage">
        {(data) =>
          data.totals.length > 0 ? (
            <Figures usage={data} by={by} filters={filters} />
          ) : (
            <Notice icon={IconChartBar} title="No runs in this period">
              Choose a longer one, or fewer filters.
            </Notice>
          )
        }
      </Loaded>
    </>
  )
}

function Figures({ usage, by, filters }: { usage: Usage; by?: Dimension; filters: Params }): ReactNode {
  const { totals, series, table, times, interval } = usage
  const counted = by === 'model' || by === 'tool' ? 'calls' : 'runs'
  const keys = by ? [...new Set(series.map(({ key }) => key))] : []
  const runsWith = (dimension: Dimension, key: string): Params => ({
    ...listFilters(filters),
    [FILTER_OF[dimension]]: key,
  })
  const runsOf = (key: string): Params => {
    if (by) return runsWith(by, key)
    const from = readTimeFilter(key, 'from', timeZone()) ?? 0
    const to = interval === 'day' ? (readTimeFilter(key, 'to', timeZone()) ?? 0) : from + 3_600_000 - 1
    return { ...filters, range: undefined, from: new Date(from).toJSON(), to: new Date(to).toJSON() }
  }
  return (
    <Scroll label="Usage">
      <div className="cards">
        <UsageTotals groups={totals} />
        <UnpricedModels models={usage.unpriced} runsOf={(model) => runsWith('model', model)} />
        {keys.length > 0 && (
          <div className="line wrap legend" data-wide>
            {keys.map((key, index) => (
              <span key={JSON.stringify(key)} className="line">
                <ColorSwatch
                  size={9}
                  withShadow={false}
                  color={`var(--mantine-color-${COLORS[index]?.replace('.', '-')})`}
                />
                <span className="clip">{key ?? 'Not reported'}</span>
              </span>
            ))}
            {table.length > keys.length && <span className="muted">The {keys.length} busiest are charted.</span>}
          </div>
        )}
        <UsageCharts
          groups={series}
          times={times}
          interval={interval}
          counted={counted}
          keyOf={({ key }) => (by ? key : 'All runs')}
        />
        <ScoreCharts filters={filters} times={times} interval={interval} />
        <Card wide title={by ? `By ${by}` : `By ${interval}, in ${timeZone()}`}>
          <UsageTable groups={table} by={by ?? interval} counted={counted} runsOf={runsOf} />
        </Card>
      </div>
    </Scroll>
  )
}
