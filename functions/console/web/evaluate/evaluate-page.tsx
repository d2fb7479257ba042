import './evaluate.css'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import type { Dataset } from '../../../../shared/protocol/routes/datasets.js'
import type { Scorer } from '../../../../shared/protocol/routes/scorers.js'
import { Card } from '../content/card.js'
import { useAnswer } from '../data/use-answer.js'
import { formatCount } from '../format/quantities.js'
import { formatTime } from '../format/times.js'
import { type Column, DataTable } from '../lists/data-table.js'
import { Scroll } from '../lists/scroll.js'
import { runHref } from '../navigation/paths.js'
import { useParams } from '../navigation/use-params.js'
import { PageTitle } from '../shell/page-title.js'
import { Loaded } from '../states/loaded.js'
import { Tag } from '../states/status.js'
import { DatasetView } from './dataset-view.js'
import { datasetHref, EVALUATION } from './evaluation.js'
import { Count, ExperimentList } from './experiment-list.js'
import { ExperimentView } from './experiment-view.js'

const REFRESHED = { topic: EVALUATION, refetchInterval: 10_000 }

const DATASET_COLUMNS: Column<Dataset>[] = [
  { title: 'Dataset', cell: ({ name }) => <Link href={datasetHref(name)}>{name}</Link> },
  { title: 'Created', cell: ({ createdAt }) => formatTime(createdAt) },
  { title: 'Items', figure: true, cell: ({ items }) => formatCount(items) },
]

const SCORER_COLUMNS: Column<Scorer>[] = [
  { title: 'Scorer', cell: ({ name }) => name },
  { title: 'Worker', cell: ({ hasWorker }) => (hasWorker ? 'connected' : <Tag tone="warn">no worker</Tag>) },
  {
    title: 'Last error',
    cell: ({ lastError }) =>
      lastError && (
        <Link href={runHref(lastError.sessionId)} title={lastError.error?.message}>
          {lastError.error?.message || lastError.error?.code}
        </Link>
      ),
  },
  { title: 'Sample', figure: true, cell: ({ sampleRate }) => `${Number((sampleRate * 100).toPrecision(3))}%` },
  { title: 'Scored', figure: true, cell: ({ runs }) => formatCount(runs.scored) },
  { title: 'Waiting', figure: true, cell: ({ runs }) => formatCount(runs.pending + runs.running) },
  { title: 'No worker', figure: true, cell: ({ runs }) => <Count tone="warn" count={runs.no_worker} /> },
  { title: 'Failed', figure: true, cell: ({ runs }) => <Count tone="bad" count={runs.failed} /> },
]

/** Experiments, datasets and scorers, or the one that the address names. */
export function EvaluatePage(): ReactNode {
  const { dataset, experiment } = useParams()
  if (experiment) return <ExperimentView key={experiment} id={experiment} />
  return dataset ? <DatasetView key={dataset} name={dataset} /> : <Overview />
}

function Overview(): ReactNode {
  const datasetList = useAnswer('listDatasets', [], REFRESHED)
  const scorerList = useAnswer('listScorers', [], REFRESHED)
  return (
    <Scroll label="Evaluation">
      <PageTitle>Evaluate</PageTitle>
      <div className="evaluate stack">
        <ExperimentList />
        <Card title="Datasets">
          <Loaded query={datasetList} what="the datasets">
            {({ datasets }) =>
              datasets.length === 0 ? (
                <p className="muted">None yet. Choose “Add to dataset” on a run, or above the list of runs.</p>
              ) : (
                <DataTable label="Table of datasets" rows={datasets} columns={DATASET_COLUMNS} />
              )
            }
          </Loaded>
        </Card>
        <Card title="Scorers">
          <Loaded query={scorerList} what="the scorers">
            {({ scorers }) =>
              scorers.length === 0 ? (
                <p className="muted">
                  None yet. Define one in your worker with <code>tracer.scorer(name, fn)</code>.
                </p>
              ) : (
                <DataTable label="Table of scorers" rows={scorers} columns={SCORER_COLUMNS} />
              )
            }
          </Loaded>
        </Card>
      </div>
    </Scroll>
  )
}
