import type { ReactNode } from 'react'
import type { Confirmation } from '../../../../shared/api/confirmations.js'
import { Section } from '../content/section.js'
import { useAnswer } from '../data/use-answer.js'
import { useCan } from '../data/use-caller.js'
import type { RunState } from '../run/use-run.js'
import { ConfirmationCard } from './confirmation-card.js'
import { CONFIRMATIONS, POLL_MS } from './use-confirmations.js'

/** A run's confirmations, inline: those that need attention with any step, the rest with their call and the root. */
export function RunConfirmations({ run }: { run: RunState }): ReactNode {
  const { span } = run.selected
  const enabled = useCan('read') && run.feed.hasConfirmations
  const query = { sessionId: run.feed.sessionId }
  const list = useAnswer('listConfirmations', [query], { topic: CONFIRMATIONS, enabled, refetchInterval: POLL_MS })
  const belongs = ({ status, outcome, toolCallId }: Confirmation): boolean =>
    status === 'pending' ||
    outcome === 'unknown' ||
    span.type === 'job' ||
    [span.callId, span.commandId].includes(toolCallId)
  const shown = list.data?.confirmations.filter(belongs).toReversed() ?? []
  if (shown.length === 0) return null
  return (
    <Section title="Confirmation">
      <div className="stack">
        {shown.map((confirmation) => (
          <ConfirmationCard key={confirmation.id} confirmation={confirmation} inRun />
        ))}
      </div>
    </Section>
  )
}
