import { Button, Progress } from '@mantine/core'
import { keepPreviousData, useMutation, useQuery } from '@tanstack/react-query'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { navigate } from 'wouter/use-browser-location'
import type { Experiment } from '../../../../shared/protocol/routes/experiments.js'
import { Card } from '../content/card.js'
import { api } from '../data/api.js'
import { refresh, useAnswer } from '../data/use-answer.js'
import { useCan } from '../data/use-caller.js'
import { formatCount, plural } from '../format/quantities.js'
import { Scroll } from '../lists/scroll.js'
import { DeleteButton } from '../shell/delete-button.js'
import { PageTitle } from '../shell/page-title.js'
import { Loaded } from '../states/loaded.js'
import { InlineError } from '../states/notices.js'
import { Status } from '../states/status.js'
import { datasetHref, EVALUATION, POLL_MS } from './evaluation.js'
import { titleOf } from './experiment-list.js'
import { ItemResults } from './item-results.js'
import { Pages, usePage } from './pages.js'
import { VariantTable } from './variant-table.js'

/** An experiment's progress, its variants' figures, and its items with the regressions first. */
export function ExperimentView({ id }: { id: string }): ReactNode {
  const answer = useAnswer('getExperiment', [id], {
    topic: EVALUATION,
    // A cancelled experiment's last runs end after it does.
    refetchInterval: ({ state: { data } }) =>
      data && (data.status === 'running' || data.done < data.total) ? POLL_MS : false,
  })
  return (
    <Loaded query={answer} what="the experiment">
      {(experiment) => <Comparison experiment={experiment} />}
    </Loaded>
  )
}

function Comparison({ experiment }: { experiment: Experiment }): ReactNode {
  const { id, dataset, status, done, total, waiting } = experiment
  const page = usePage()
  const results = useQuery({
    queryKey: [EVALUATION, 'results', id, page, status, done],
    queryFn: ({ signal }) => api.listExperimentResults(id, page, { signal }),
    placeholderData: keepPreviousData,
    gcTime: 0,
  })
  const cancelling = useMutation({ mutationFn: () => api.cancelExperiment(id), onSuccess: () => refresh(EVALUATION) })
  const canControl = useCan('control')
  const remove = (): Promise<void> => api.deleteExperiment(id).then(() => navigate(datasetHref(dataset)))
  return (
    <>
      <PageTitle>{`Experiment ${titleOf(experiment)}`}</PageTitle>
      <div className="toolbar">
        <Status status={status} />
        <h2 className="clip">{titleOf(experiment)}</h2>
        <Link className="clip" href={datasetHref(dataset)}>
          {dataset}
        </Link>
        <span className="muted spread" role="status">
          {formatCount(done)} of {plural(total, 'run')}
        </span>
        {status === 'running' && <Progress w={160} aria-label="Progress" value={(100 * done) / total} />}
        {status === 'running' && canControl && (
          <Button variant="default" loading={cancelling.isPending} onClick={() => cancelling.mutate()}>
            Cancel
          </Button>
        )}
        <DeleteButton asIcon topic={EVALUATION} what="the experiment" onDelete={remove}>
          Its runs go with it.
        </DeleteButton>
      </div>
      <Scroll label="Comparison">
        <div className="evaluate stack">
          <InlineError error={cancelling.error} />
          {waiting && (
            <p className="callout" data-tone="warn">
              {waiting}
            </p>
          )}
          <Card title="Variants">
            <VariantTable experiment={experiment} />
          </Card>
          <Loaded query={results} what="the results">
            {({ items, total }) => (
              <>
                {items.map((item) => (
                  <ItemResults key={item.itemId} item={item} />
                ))}
                {total === 0 && <p className="muted">Its items have been deleted from the dataset.</p>}
                <Pages total={total} />
              </>
            )}
          </Loaded>
        </div>
      </Scroll>
    </>
  )
}
