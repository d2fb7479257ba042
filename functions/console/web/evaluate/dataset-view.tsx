import { Button, Modal } from '@mantine/core'
import { useDisclosure } from '@mantine/hooks'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { navigate } from 'wouter/use-browser-location'
import { preview } from '../../../../shared/model/trace/fields.js'
import type { DatasetItem } from '../../../../shared/protocol/routes/datasets.js'
import { Card } from '../content/card.js'
import { api } from '../data/api.js'
import { useAnswer } from '../data/use-answer.js'
import { useCan } from '../data/use-caller.js'
import { plural } from '../format/quantities.js'
import { formatTime } from '../format/times.js'
import { type Column, DataTable } from '../lists/data-table.js'
import { Scroll } from '../lists/scroll.js'
import { href, runHref } from '../navigation/paths.js'
import { DeleteButton } from '../shell/delete-button.js'
import { PageTitle } from '../shell/page-title.js'
import { Loaded } from '../states/loaded.js'
import { EVALUATION } from './evaluation.js'
import { ExperimentForm } from './experiment-form.js'
import { ExperimentList } from './experiment-list.js'
import { Pages, usePage } from './pages.js'

function clipped(value: unknown): ReactNode {
  const text = preview(value, 1000)
  return <span title={text}>{text}</span>
}

const columnsOf = (dataset: string): Column<DatasetItem>[] => [
  { title: 'Input', cell: ({ input }) => clipped(input) },
  { title: 'Expected', cell: ({ expected }) => clipped(expected) },
  { title: 'Agent', cell: ({ agent }) => agent },
  {
    title: 'Recording',
    cell: ({ recordingId }) =>
      recordingId ? <Link href={runHref(recordingId)}>Open</Link> : <span className="muted">Input only</span>,
  },
  { title: 'Added', cell: ({ createdAt }) => formatTime(createdAt) },
  {
    title: 'Delete',
    figure: true,
    cell: ({ id }) => (
      <DeleteButton
        key={id}
        asIcon
        topic={EVALUATION}
        what="the item"
        onDelete={() => api.deleteDatasetItem(dataset, id)}
      >
        Its recording, and its results in every experiment, go with it.
      </DeleteButton>
    ),
  },
]

/** A dataset's items and experiments, and the start of a new experiment. */
export function DatasetView({ name }: { name: string }): ReactNode {
  const list = useAnswer('listDatasetItems', [name, usePage()], { topic: EVALUATION })
  const [isStarting, { open, close }] = useDisclosure()
  const canControl = useCan('control')
  const remove = (): Promise<void> => api.deleteDataset(name).then(() => navigate(href('/evaluate')))
  return (
    <Loaded query={list} what="the dataset">
      {({ items, total }) => (
        <>
          <PageTitle>{`Dataset ${name}`}</PageTitle>
          <div className="toolbar">
            <h2 className="clip">{name}</h2>
            <span className="muted spread">{plural(total, 'item')}</span>
            {canControl && (
              <Button disabled={total === 0} onClick={open}>
                New experiment
              </Button>
            )}
            <DeleteButton asIcon topic={EVALUATION} what="the dataset" onDelete={remove}>
              Its items and experiments go with it.
            </DeleteButton>
          </div>
          <Scroll label="Dataset">
            <div className="evaluate stack">
              <ExperimentList dataset={name} />
              <Card title="Items">
                {total === 0 ? (
                  <p className="muted">None. Choose “Add to dataset” on a run.</p>
                ) : (
                  <div className="stack">
                    <DataTable label="Table of items" rows={items} columns={columnsOf(name)} />
                    <Pages total={total} />
                  </div>
                )}
              </Card>
            </div>
          </Scroll>
          <Modal opened={isStarting} onClose={close} title="New experiment" size="xl">
            <ExperimentForm
              dataset={name}
              items={total}
              asksAgent={items.some((item) => !item.recordingId && !item.agent)}
            />
          </Modal>
        </>
      )}
    </Loaded>
  )
}
