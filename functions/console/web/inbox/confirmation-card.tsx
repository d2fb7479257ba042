import { Button, TextInput } from '@mantine/core'
import { IconShieldQuestion } from '@tabler/icons-react'
import { useMutation } from '@tanstack/react-query'
import { type MouseEvent, type ReactNode, useState } from 'react'
import { Link } from 'wouter'
import type { Confirmation } from '../../../../shared/protocol/routes/confirmations.js'
import { CONTINUE_RUN } from '../../../../shared/protocol/routes/stops.js'
import { Facts } from '../content/facts.js'
import { JsonView } from '../content/json-view.js'
import { LongText } from '../content/long-text.js'
import { withoutReordering } from '../content/values.js'
import { api } from '../data/api.js'
import { refresh } from '../data/use-answer.js'
import { useCan } from '../data/use-caller.js'
import { formatTime } from '../format/times.js'
import { runHref } from '../navigation/paths.js'
import { InlineError } from '../states/notices.js'
import { Status, Tag, toneOf } from '../states/status.js'
import { CONFIRMATIONS } from './use-confirmations.js'

/** One call that needs approval: exactly what would run, and the decision or the means to make it. */
export function ConfirmationCard({ confirmation, inRun }: { confirmation: Confirmation; inRun?: boolean }): ReactNode {
  const { id, sessionId, toolName, status, outcome, risk } = confirmation
  const [reason, setReason] = useState('')
  const canDecide = useCan('control')
  const decision = useMutation({
    mutationFn: (approved: boolean) => api.decideConfirmation(id, { approved, reason: reason.trim() || undefined }),
    onSettled: () => refresh(CONFIRMATIONS),
  })
  // The second click of a double click may land on the card that has taken this one's place.
  const decide = (approved: boolean) => (click: MouseEvent) => click.detail <= 1 && decision.mutate(approved)
  const isPause = toolName === CONTINUE_RUN
  const isPending = status === 'pending'
  return (
    <article className="card confirmation stack" data-status={status} aria-label={`Confirmation of ${toolName}`}>
      <div className="line">
        <IconShieldQuestion size={16} className="muted" aria-hidden />
        {isPause ? <b>May this run go on?</b> : <b className="mono clip">{toolName}</b>}
        {!isPause && <Tag tone={toneOf(risk)}>{risk} risk</Tag>}
        <span className="grow" />
        {outcome && <Tag tone={toneOf(outcome)}>{outcome === 'unknown' ? 'outcome unknown' : outcome}</Tag>}
        <Status status={status} />
      </div>
      {/* The default preview only repeats the name and the arguments. */}
      {confirmation.preview !== `${toolName}(${JSON.stringify(confirmation.arguments)})` && (
        <p className="prose">
          <LongText text={withoutReordering(confirmation.preview)} limit={600} />
        </p>
      )}
      {(!isPause || JSON.stringify(confirmation.arguments) !== '{}') && (
        <div className="snippet">
          <JsonView value={confirmation.arguments} levels={8} />
        </div>
      )}
      {isPause && isPending && <p className="muted">Approving lets it go on. Denying stops it.</p>}
      {outcome === 'unknown' && (
        <p className="callout" data-tone="warn">
          The agent claimed this call and went silent. It may or may not have run, and it is not retried.
        </p>
      )}
      <Facts
        facts={[
          [
            'Run',
            !inRun && (
              <Link key="run" href={runHref(sessionId)}>
                {confirmation.userMessage || sessionId}
              </Link>
            ),
          ],
          ['Asked', formatTime(confirmation.timestamp)],
          ['Expires', isPending && formatTime(confirmation.expiresAt)],
          ['Decided by', confirmation.decidedBy],
          ['Reason', confirmation.reason],
        ]}
      />
      {isPending && canDecide && (
        <div className="line">
          <TextInput
            className="grow"
            aria-label="Reason"
            placeholder="Reason (optional)"
            value={reason}
            onChange={({ target }) => setReason(target.value)}
          />
          <Button variant="default" disabled={decision.isPending} onClick={decide(false)}>
            Deny
          </Button>
          <Button disabled={decision.isPending} onClick={decide(true)}>
            Approve
          </Button>
        </div>
      )}
      {isPending && !canDecide && <p className="muted">Deciding needs a key with the control scope.</p>}
      <InlineError error={decision.error} />
    </article>
  )
}
