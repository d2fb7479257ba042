import { Autocomplete, Button, Checkbox, ScrollArea, Textarea } from '@mantine/core'
import { useMutation } from '@tanstack/react-query'
import { type ReactNode, useState } from 'react'
import { Link } from 'wouter'
import type { Session } from '../../../../shared/model/trace/session.js'
import { api } from '../data/api.js'
import { refresh, useAnswer } from '../data/use-answer.js'
import { plural } from '../format/quantities.js'
import { InlineError } from '../states/notices.js'
import { datasetHref, EVALUATION } from './evaluation.js'

const MAX_OFFERED = 100

/** Chooses a dataset and the runs to add to it. */
export function DatasetForm({ runs }: { runs: Session[] }): ReactNode {
  // The list is live, and nothing may join it unseen.
  const [offered] = useState(runs.slice(0, MAX_OFFERED))
  const [chosen, setChosen] = useState(offered.map(({ id }) => id))
  const [name, setName] = useState('')
  const [expected, setExpected] = useState('')
  const names = useAnswer('listDatasets', [], { topic: EVALUATION }).data?.datasets.map((dataset) => dataset.name)
  const adding = useMutation({
    mutationFn: () =>
      api.addDatasetItems(name.trim(), {
        items: chosen.map((sessionId) => ({ sessionId, expected: expected || undefined })),
      }),
    onSuccess: () => void refresh(EVALUATION),
  })

  if (adding.data) {
    const { ids, added, refused } = adding.data
    return (
      <div className="stack form">
        <p role="status">
          Added {plural(added, 'run')}.{ids.length > added && ` The dataset already had ${ids.length - added}.`}
        </p>
        {refused.map(({ index, error }) => (
          <InlineError key={index} error={new Error(`${chosen[index]}: ${error}`)} />
        ))}
        {ids.length > 0 && (
          <Button component={Link} href={datasetHref(name.trim())} autoFocus>
            Open the dataset
          </Button>
        )}
      </div>
    )
  }
  return (
    <form
      className="stack form"
      onSubmit={(event) => {
        event.preventDefault()
        adding.mutate()
      }}
    >
      <Autocomplete
        label="Dataset"
        description="A new name makes a new dataset."
        data={names}
        value={name}
        onChange={setName}
        maxLength={200}
        openOnFocus={false}
        data-autofocus
        // The dialog may have opened before this code arrived.
        autoFocus
      />
      {offered.length === 1 ? (
        <Textarea
          label="Expected output"
          description="Optional. Scorers get it as expected."
          value={expected}
          onChange={(event) => setExpected(event.target.value)}
        />
      ) : (
        <Checkbox.Group label={`The list's first ${offered.length} finished runs`} value={chosen} onChange={setChosen}>
          <Button
            variant="subtle"
            size="compact-xs"
            onClick={() => setChosen(chosen.length ? [] : offered.map(({ id }) => id))}
          >
            {chosen.length ? 'Select none' : 'Select all'}
          </Button>
          <ScrollArea.Autosize mah={280}>
            {offered.map(({ id, input }) => (
              <Checkbox key={id} my={6} value={id} label={(input ?? id).slice(0, 90)} />
            ))}
          </ScrollArea.Autosize>
        </Checkbox.Group>
      )}
      <p className="muted">An item keeps its own copy of the run, which stays when the run is deleted or expires.</p>
      <InlineError error={adding.error} />
      <Button type="submit" loading={adding.isPending} disabled={name.trim() === '' || chosen.length === 0}>
        Add {plural(chosen.length, 'run')}
      </Button>
    </form>
  )
}
