import type { ReactNode } from 'react'
import type { Confirmation } from '../../../../shared/protocol/routes/confirmations.js'
import { Section } from '../content/section.js'
import { useAnswer } from '../data/use-answer.js'
import { useCan } from '../data/use-caller.js'
import { Scroll } from '../lists/scroll.js'
import type { RunState } from '../run/use-run.js'
import { ConfirmationCard } from './confirmation-card.js'
import { CONFIRMATIONS, POLL_MS } from './use-confirmations.js'

const needsAttention = ({ status, outcome }: Confirmation): boolean => status === 'pending' || outcome === 'unknown'

function useCards({ feed }: RunState, include: (confirmation: Confirmation) => boolean): ReactNode {
  const enabled = useCan('read') && feed.hasConfirmations
  const query = { sessionId: feed.sessionId }
  const list = useAnswer('listConfirmations', [query], { topic: CONFIRMATIONS, enabled, refetchInterval: POLL_MS })
  const shown = list.data?.confirmations.filter(include).toReversed() ?? []
  if (shown.length === 0) return null
  return (
    <div className="stack">
      {shown.map((confirmation) => (
        <ConfirmationCard key={confirmation.id} confirmation={confirmation} inRun />
      ))}
    </div>
  )
}

/** The run's calls that wait for a decision or have an unknown outcome. They stay whichever step is selected. */
export function OpenConfirmations({ run }: { run: RunState }): ReactNode {
  const cards = useCards(run, needsAttention)
  return (
    cards && (
      <div className="open-confirmations">
        <Scroll label="Open confirmations">
          <div className="section">{cards}</div>
        </Scroll>
      </div>
    )
  )
}

/** The settled confirmation of the selected call, or at the root all of the run's. */
export function SettledConfirmations({ run }: { run: RunState }): ReactNode {
  const { type, callId, commandId } = run.selected.span
  const belongs = ({ toolCallId }: Confirmation): boolean => type === 'job' || [callId, commandId].includes(toolCallId)
  return <Section title="Confirmation">{useCards(run, (each) => belongs(each) && !needsAttention(each))}</Section>
}
