import { Button, SegmentedControl, Stack, Textarea, TextInput } from '@mantine/core'
import { type FormEvent, type KeyboardEvent, type ReactNode, useState } from 'react'
import { labelOf, type Span } from '../../../../shared/model/trace/span.js'
import { MAX_COMMENT_LENGTH, MAX_LABEL_LENGTH } from '../../../../shared/protocol/routes/scores.js'
import { InlineError } from '../states/notices.js'
import { FEEDBACK, type Scoring } from './use-scores.js'

const VERDICTS = [
  { value: '1', label: 'Good' },
  { value: '0', label: 'Bad' },
  { value: '', label: 'Neither' },
]

interface ScoreFormProps {
  scoring: Scoring
  step: Span
  /** Whether the person selected the step. If not, the form starts on the whole run. */
  isChosen: boolean
  onSaved: () => void
}

/** A thumb, a label and a comment for a run or a step. It starts from what the caller gave before. */
export function ScoreForm({ scoring: { own, save }, step, isChosen, onSaved }: ScoreFormProps): ReactNode {
  const isStep = step.type !== 'job'
  const [target, setTarget] = useState(isStep && isChosen ? 'step' : 'run')
  const [edits, setEdits] = useState<{ verdict?: string; label?: string; comment?: string }>({})
  const edit = (change: typeof edits): void => setEdits({ ...edits, ...change })
  const subject = { name: FEEDBACK, spanId: target === 'step' ? step.id : undefined }
  const given = own(subject)
  const { verdict = String(given?.value ?? ''), label = given?.label ?? '', comment = given?.comment ?? '' } = edits
  const isEmpty = !verdict && !label.trim() && !comment.trim()

  const submit = (event: FormEvent | KeyboardEvent): void => {
    event.preventDefault()
    if (isEmpty) return
    const texts = { label: label.trim() || undefined, comment: comment.trim() || undefined }
    save.mutate({ ...subject, ...texts, value: verdict ? Number(verdict) : undefined }, { onSuccess: onSaved })
  }
  const targets = [
    { value: 'run', label: 'The whole run' },
    { value: 'step', label: `This step: ${labelOf(step)}` },
  ]
  return (
    <form
      onSubmit={submit}
      onKeyDown={(event) => event.key === 'Enter' && (event.ctrlKey || event.metaKey) && submit(event)}
    >
      <Stack gap="sm">
        {isStep && (
          <SegmentedControl fullWidth aria-label="What to score" data={targets} value={target} onChange={setTarget} />
        )}
        <SegmentedControl
          fullWidth
          aria-label="Verdict"
          data={VERDICTS}
          value={verdict}
          onChange={(verdict) => edit({ verdict })}
        />
        <TextInput
          data-autofocus
          label="Label"
          placeholder="Such as wrong-tool"
          maxLength={MAX_LABEL_LENGTH}
          value={label}
          onChange={({ target }) => edit({ label: target.value })}
        />
        <Textarea
          label="Comment"
          rows={4}
          maxLength={MAX_COMMENT_LENGTH}
          value={comment}
          onChange={({ target }) => edit({ comment: target.value })}
        />
        <InlineError error={save.error} />
        <Button type="submit" title="Save (Ctrl+Enter)" disabled={isEmpty} loading={save.isPending}>
          Save
        </Button>
      </Stack>
    </form>
  )
}
