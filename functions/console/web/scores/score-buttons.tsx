import { Button, Modal } from '@mantine/core'
import { IconMessage, IconThumbDown, IconThumbDownFilled, IconThumbUp, IconThumbUpFilled } from '@tabler/icons-react'
import { type ReactNode, useState } from 'react'
import type { Span } from '../../../../shared/model/trace/span.js'
import { useKeys } from '../navigation/use-keys.js'
import type { RunState } from '../run/use-run.js'
import { InlineError } from '../states/notices.js'
import { ScoreForm } from './score-form.js'
import { FEEDBACK, useScoring } from './use-scores.js'

const THUMBS = [
  { value: 1, label: 'Good run', key: '+', Icon: IconThumbUp, Pressed: IconThumbUpFilled },
  { value: 0, label: 'Bad run', key: '-', Icon: IconThumbDown, Pressed: IconThumbDownFilled },
]

/** Thumbs for the run, and a form for a label and a comment on it or on the selected step. */
export function ScoreButtons({ run }: { run: RunState }): ReactNode {
  const scoring = useScoring(run.feed.sessionId)
  const { isAllowed, own, save } = scoring
  // Held from the moment that the form opens, since the selection follows a live run.
  const [step, setStep] = useState<Span>()
  const given = own({ name: FEEDBACK })
  const thumb = (value: number): void =>
    save.mutate({ name: FEEDBACK, value, label: given?.label, comment: given?.comment })
  const open = (): void => setStep(run.selected.span)
  const close = (): void => {
    setStep(undefined)
    save.reset()
  }
  useKeys(isAllowed ? { '+': () => thumb(1), '-': () => thumb(0), s: open } : {})
  if (!isAllowed) return null
  return (
    <>
      <Button.Group>
        {THUMBS.map(({ value, label, key, Icon, Pressed }) => (
          <Button
            key={key}
            className="wide-only"
            variant="default"
            px={8}
            aria-label={label}
            aria-pressed={given?.value === value}
            title={`${label} (${key})`}
            onClick={() => thumb(value)}
          >
            {given?.value === value ? <Pressed size={14} /> : <Icon size={14} />}
          </Button>
        ))}
        <Button variant="default" px={8} aria-label="Score" title="Score the run or this step (s)" onClick={open}>
          <IconMessage size={14} />
        </Button>
      </Button.Group>
      <Modal
        opened={step !== undefined || save.isError}
        onClose={close}
        title={step ? 'Score' : 'The score was not saved'}
      >
        {step ? (
          <ScoreForm scoring={scoring} step={step} isChosen={!run.isFollowing} onSaved={close} />
        ) : (
          <InlineError error={save.error} />
        )}
      </Modal>
    </>
  )
}
