import { SegmentedControl } from '@mantine/core'
import { IconInbox } from '@tabler/icons-react'
import type { ReactNode } from 'react'
import { CONFIRMATION_STATUSES } from '../../../../shared/protocol/routes/confirmations.js'
import { useAnswer } from '../data/use-answer.js'
import { labelOf } from '../format/names.js'
import { Scroll } from '../lists/scroll.js'
import { setParams, useParams } from '../navigation/use-params.js'
import { PageTitle } from '../shell/page-title.js'
import { Loaded } from '../states/loaded.js'
import { Notice } from '../states/notices.js'
import { ConfirmationCard } from './confirmation-card.js'
import { SteadyList } from './steady-list.js'
import { CONFIRMATIONS, POLL_MS } from './use-confirmations.js'

/** The calls that wait for approval, and those that have been decided. */
export function InboxPage(): ReactNode {
  const params = useParams()
  const status = CONFIRMATION_STATUSES.find((each) => each === params.status) ?? 'pending'
  const list = useAnswer('listConfirmations', [{ status }], { topic: CONFIRMATIONS, refetchInterval: POLL_MS })
  const empty = (
    <Notice icon={IconInbox} title={status === 'pending' ? 'Nothing is waiting' : `No ${status} calls`}>
      A call of a tool that has <code>requiresConfirmation</code> or a high risk level waits here until you decide.
    </Notice>
  )
  return (
    <>
      <PageTitle>Inbox</PageTitle>
      <div className="toolbar">
        <SegmentedControl
          aria-label="Status"
          data={CONFIRMATION_STATUSES.map((value) => ({ value, label: labelOf(value) }))}
          value={status}
          onChange={(value) => setParams({ status: value })}
        />
      </div>
      <Loaded query={list} what="the confirmations">
        {({ confirmations, nextCursor }) => (
          <Scroll label="Confirmations">
            <div className="column stack">
              {status === 'pending' ? (
                <SteadyList pending={confirmations} empty={empty} />
              ) : (
                confirmations.map((each) => <ConfirmationCard key={each.id} confirmation={each} />)
              )}
              {status !== 'pending' && confirmations.length === 0 && empty}
              {nextCursor && <p className="muted">Only the newest {confirmations.length} are listed.</p>}
            </div>
          </Scroll>
        )}
      </Loaded>
    </>
  )
}
