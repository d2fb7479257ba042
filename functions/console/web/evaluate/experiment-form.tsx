import { Button, Checkbox, Fieldset, Textarea, TextInput } from '@mantine/core'
import { useListState } from '@mantine/hooks'
import { IconX } from '@tabler/icons-react'
import { useMutation } from '@tanstack/react-query'
import { type ReactNode, useState } from 'react'
import { navigate } from 'wouter/use-browser-location'
import type { Variant } from '../../../../shared/protocol/routes/experiments.js'
import { api } from '../data/api.js'
import { useAnswer } from '../data/use-answer.js'
import { plural } from '../format/quantities.js'
import { IconButton } from '../shell/icon-button.js'
import { InlineError } from '../states/notices.js'
import { EVALUATION, experimentHref } from './evaluation.js'

interface Draft {
  key: number
  name: string
  systemPrompt: string
  model: string
}

let drafts = 0
const newDraft = (name: string): Draft => ({ key: drafts++, name, systemPrompt: '', model: '' })

const toVariant = ({ name, systemPrompt, model }: Draft, fresh: boolean): Variant => ({
  name: name.trim(),
  systemPrompt: systemPrompt || undefined,
  model: model.trim() || undefined,
  fresh,
})

interface ExperimentFormProps {
  dataset: string
  items: number
  /** Some items have only an input, and name no agent. */
  asksAgent: boolean
}

/** Starts an experiment, and opens it. */
export function ExperimentForm({ dataset, items, asksAgent }: ExperimentFormProps): ReactNode {
  const [variants, edit] = useListState([newDraft('baseline'), newDraft('candidate')])
  const [fresh, setFresh] = useState(true)
  const [target, setTarget] = useState({ agent: '', app: '' })
  const [chosen, setChosen] = useState<string[]>()
  const known = useAnswer('listScorers', [], { topic: EVALUATION })
  const offered = known.data?.scorers ?? []
  const scorers = chosen ?? offered.filter(({ hasWorker }) => hasWorker).map(({ name }) => name)
  const starting = useMutation({
    mutationFn: () =>
      api.startExperiment({
        dataset,
        scorers,
        variants: variants.map((draft) => toVariant(draft, fresh)),
        agent: target.agent.trim() || undefined,
        app: target.app.trim() || undefined,
      }),
    onSuccess: ({ id }) => navigate(experimentHref(id)),
  })
  return (
    <form
      className="stack form"
      onSubmit={(event) => {
        event.preventDefault()
        starting.mutate()
      }}
    >
      <p className="muted">
        Each item is replayed in each variant, with its recorded tool results. A run stops at a new side effect.
      </p>
      {variants.map((draft, index) => {
        const field = (name: 'name' | 'model' | 'systemPrompt'): object => ({
          value: draft[name],
          onChange: (event: { target: { value: string } }) => edit.setItemProp(index, name, event.target.value),
        })
        return (
          <Fieldset key={draft.key} legend={index === 0 ? 'Baseline' : `Variant ${index + 1}`} className="stack" p="sm">
            <div className="line">
              <TextInput className="grow" label="Name" required {...field('name')} />
              <TextInput className="grow" label="Model" placeholder="Unchanged" {...field('model')} />
              {index > 0 && <IconButton icon={IconX} label="Remove the variant" onClick={() => edit.remove(index)} />}
            </div>
            <Textarea
              label="System prompt"
              placeholder="Unchanged"
              autosize
              minRows={2}
              maxRows={10}
              {...field('systemPrompt')}
            />
          </Fieldset>
        )
      })}
      <div>
        <Button variant="default" onClick={() => edit.append(newDraft(`variant ${variants.length + 1}`))}>
          Add a variant
        </Button>
      </div>
      {asksAgent && (
        <div className="pair">
          {(['agent', 'app'] as const).map((name) => (
            <TextInput
              key={name}
              label={name === 'agent' ? 'Agent' : 'App'}
              description="For items that have only an input."
              value={target[name]}
              onChange={(event) => setTarget({ ...target, [name]: event.target.value })}
            />
          ))}
        </div>
      )}
      <Checkbox
        label="Ask the model even where its input is unchanged"
        description="Otherwise such calls are injected, and their cost and latency cannot be compared."
        checked={fresh}
        onChange={() => setFresh(!fresh)}
      />
      <Checkbox.Group label="Scorers" value={scorers} onChange={setChosen}>
        {offered.map(({ name, hasWorker }) => (
          <Checkbox key={name} mt={6} value={name} label={hasWorker ? name : `${name} (no worker)`} />
        ))}
        {known.data && offered.length === 0 && <p className="muted">No worker has one, so the runs get no scores.</p>}
      </Checkbox.Group>
      <InlineError error={starting.error ?? known.error} />
      <Button type="submit" loading={starting.isPending || known.isPending}>
        Start {plural(items * variants.length, 'run')}
      </Button>
    </form>
  )
}
