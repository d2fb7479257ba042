import '@mantine/charts/styles.css'
import { AreaChart } from '@mantine/charts'
import { IconChartAreaLine } from '@tabler/icons-react'
import { type ReactNode, useMemo } from 'react'
import { modelCalls } from '../../../../shared/model/trace/new-messages.js'
import { Card } from '../content/card.js'
import { Facts } from '../content/facts.js'
import { formatCount, formatShortCount } from '../format/quantities.js'
import { Scroll } from '../lists/scroll.js'
import { setParams } from '../navigation/use-params.js'
import { Notice } from '../states/notices.js'
import type { RunState } from './use-run.js'

const percent = (share: number): string => `${Math.round(share)}%`

/** The size of each model call's prompt, and how much of it the provider read from its cache. */
export function ContextChart({ run: { picture } }: { run: RunState }): ReactNode {
  const calls = useMemo(
    () =>
      modelCalls(picture.rows).flatMap(({ id, usage }, index) => {
        const { inputTokens: input, cacheReadTokens: cached = 0 } = usage ?? {}
        return input ? [{ step: id, call: `Call ${index + 1}`, input, cached, share: (100 * cached) / input }] : []
      }),
    [picture.rows],
  )
  if (calls.length === 0) {
    return (
      <Notice icon={IconChartAreaLine} title="No token counts">
        No model call of this run has reported its input tokens.
      </Notice>
    )
  }
  const total = (field: 'input' | 'cached'): number => calls.reduce((sum, call) => sum + call[field], 0)
  const open = ({ activeLabel }: { activeLabel?: unknown }): void => {
    const step = calls.find(({ call }) => call === activeLabel)?.step
    if (step !== undefined) setParams({ step, tab: undefined }, { push: true })
  }
  const chart = {
    data: calls,
    dataKey: 'call',
    curveType: 'linear' as const,
    withDots: calls.length <= 40,
    strokeWidth: 1.5,
    tickLine: 'none' as const,
    strokeDasharray: 0,
    gridColor: 'var(--line)',
    xAxisProps: { minTickGap: 40 },
  }
  const frame = { margin: { top: 12, right: 24 }, onClick: open }
  return (
    <Scroll label="Context">
      <div className="cards single">
        <Card title="Context size">
          <Facts
            facts={[
              ['Largest', `${formatCount(calls.reduce((most, { input }) => Math.max(most, input), 0))} tokens`],
              ['All calls', `${formatCount(total('input'))} tokens`],
            ]}
          />
          <AreaChart
            {...chart}
            h={260}
            withLegend
            series={[
              { name: 'input', label: 'Input tokens', color: 'indigo.5' },
              { name: 'cached', label: 'Read from cache', color: 'teal.6' },
            ]}
            valueFormatter={formatCount}
            yAxisProps={{ width: 52, tickFormatter: formatShortCount }}
            areaChartProps={{ ...frame, title: 'Context size' }}
          />
        </Card>
        <Card title="Cached share">
          <Facts facts={[['All calls', percent((100 * total('cached')) / total('input'))]]} />
          <AreaChart
            {...chart}
            h={170}
            series={[{ name: 'share', label: 'Read from cache', color: 'teal.6' }]}
            valueFormatter={percent}
            yAxisProps={{ width: 52, domain: [0, 100] }}
            areaChartProps={{ ...frame, title: 'Cached share' }}
          />
        </Card>
      </div>
    </Scroll>
  )
}
