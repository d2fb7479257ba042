import type { ReactNode } from 'react'
import { Link } from 'wouter'
import type { Experiment } from '../../../../shared/protocol/routes/experiments.js'
import { Card } from '../content/card.js'
import { useAnswer } from '../data/use-answer.js'
import { formatCount } from '../format/quantities.js'
import { formatTime } from '../format/times.js'
import { type Column, DataTable } from '../lists/data-table.js'
import { Loaded } from '../states/loaded.js'
import { Status, Tag } from '../states/status.js'
import { datasetHref, EVALUATION, experimentHref, POLL_MS } from './evaluation.js'
import { Pages, usePage } from './pages.js'

export const titleOf = ({ name, variants }: Experiment): string =>
  name ?? variants.map((each) => each.name).join(' vs ')

const COLUMNS: Column<Experiment>[] = [
  { title: 'Experiment', cell: (each) => <Link href={experimentHref(each.id)}>{titleOf(each)}</Link> },
  { title: 'Dataset', cell: ({ dataset }) => <Link href={datasetHref(dataset)}>{dataset}</Link> },
  { title: 'Status', cell: ({ status }) => <Status status={status} /> },
  { title: 'Started', cell: ({ createdAt }) => formatTime(createdAt) },
  { title: 'Runs', figure: true, cell: ({ done, total }) => `${formatCount(done)} of ${formatCount(total)}` },
  {
    title: 'Regressions',
    figure: true,
    cell: ({ variants }) => <Count tone="bad" count={variants.reduce((sum, each) => sum + each.regressions, 0)} />,
  },
]

/** A count that stands out unless it is zero. */
export function Count({ count, tone }: { count: number; tone: 'bad' | 'warn' }): ReactNode {
  return count > 0 ? <Tag tone={tone}>{formatCount(count)}</Tag> : '0'
}

/** The experiments of the project or of one dataset, newest first. */
export function ExperimentList({ dataset }: { dataset?: string }): ReactNode {
  const list = useAnswer('listExperiments', [{ dataset, ...usePage('experimentsPage') }], {
    topic: EVALUATION,
    refetchInterval: ({ state }) =>
      state.data?.experiments.some(({ status }) => status === 'running') ? POLL_MS : 15_000,
  })
  return (
    <Card title="Experiments">
      <Loaded query={list} what="the experiments">
        {({ experiments, total }) =>
          total === 0 ? (
            <p className="muted">None yet. An experiment reruns a dataset with another prompt or model.</p>
          ) : (
            <div className="stack">
              <DataTable label="Table of experiments" rows={experiments} columns={COLUMNS} />
              <Pages total={total} param="experimentsPage" />
            </div>
          )
        }
      </Loaded>
    </Card>
  )
}
