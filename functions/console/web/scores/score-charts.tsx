import { LineChart } from '@mantine/charts'
import { useQuery } from '@tanstack/react-query'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { scoreText } from '../../../../shared/model/score-text.js'
import type { ScoreStats } from '../../../../shared/protocol/routes/find.js'
import { Card } from '../content/card.js'
import { api } from '../data/api.js'
import { useCan } from '../data/use-caller.js'
import { formatCount, plural } from '../format/quantities.js'
import { timeZone } from '../format/time-zone.js'
import { href, type Params } from '../navigation/paths.js'
import { listFilters, SCORE, toSessionFilter } from '../runs/filters.js'
import { InlineError } from '../states/notices.js'
import { type Interval, timeLabels } from '../usage/series.js'
import { COLORS } from '../usage/usage-charts.js'

interface ScoreChartsProps {
  filters: Params
  times: number[]
  interval: Interval
}

/** A card for each score of the runs in view: its mean over time, and how often each label was given. */
export function ScoreCharts(props: ScoreChartsProps): ReactNode {
  const { filters, interval } = props
  const { data, error } = useQuery({
    queryKey: ['score stats', filters, interval],
    queryFn: ({ signal }) =>
      api.getScoreStats({ ...toSessionFilter(filters), timeZone: timeZone(), interval }, { signal }),
    enabled: useCan('read'),
    refetchInterval: 15_000,
  })
  if (!data) return <Card title="Scores">{error && <InlineError error={error} />}</Card>
  return (
    <>
      {data.scores.map((score) => (
        <ScoreCard key={score.name} score={score} {...props} />
      ))}
      {data.truncated && (
        <p className="muted" data-wide>
          The {data.scores.length} commonest scores are charted.
        </p>
      )}
    </>
  )
}

function ScoreCard({ score, filters, times, interval }: ScoreChartsProps & { score: ScoreStats }): ReactNode {
  const { name, count, mean, labels, series } = score
  const means = new Map(series.map((point) => [Date.parse(point.time), point.mean]))
  const timeLabel = timeLabels(interval)
  const isShare = series.every(({ mean = 0 }) => mean >= 0 && mean <= 1)
  const format = (value: number): string => scoreText({ value })
  const runsWith = (label: string): string => href('/', { ...listFilters(filters), [SCORE + name]: `=${label}` })
  return (
    <Card title={`Score: ${name}`}>
      <p className="muted">
        {mean === undefined ? plural(count, 'score') : `${plural(count, 'score')}, mean ${format(mean)}`}
      </p>
      {mean !== undefined && (
        <LineChart
          h={170}
          data={times.map((time) => ({ time: timeLabel.format(time), mean: means.get(time) }))}
          dataKey="time"
          series={[{ name: 'mean', label: 'Mean', color: COLORS[0] }]}
          valueFormatter={format}
          tickLine="none"
          strokeDasharray={0}
          gridColor="var(--line)"
          xAxisProps={{ minTickGap: 28 }}
          yAxisProps={{ width: 64, ...(isShare && { domain: [0, 1] }) }}
          curveType="linear"
          strokeWidth={1.5}
          dotProps={{ r: 2 }}
          lineChartProps={{ title: `Mean of ${name}`, margin: { top: 12, right: 16 } }}
        />
      )}
      {labels.map(({ label, count }) => (
        <div key={label} className="line">
          <Link className="clip grow" href={runsWith(label)}>
            {label}
          </Link>
          {formatCount(count)}
        </div>
      ))}
    </Card>
  )
}
