import type { ReactNode } from 'react'
import { Link } from 'wouter'
import type { WebhookDelivery } from '../../../../shared/protocol/routes/webhooks.js'
import { useAnswer } from '../data/use-answer.js'
import { formatTime } from '../format/times.js'
import { type Column, DataTable } from '../lists/data-table.js'
import { runHref } from '../navigation/paths.js'
import { Loaded } from '../states/loaded.js'
import { Status } from '../states/status.js'
import { WEBHOOKS } from './webhook-form.js'

const SHOWN = 50
const POLL_MS = 3000

function resultOf({ error, responseStatus, nextAttemptAt }: WebhookDelivery): string {
  if (error) return nextAttemptAt ? `${error} Next try at ${formatTime(nextAttemptAt)}.` : error
  return responseStatus ? `Answered ${responseStatus}` : ''
}

const COLUMNS: Column<WebhookDelivery>[] = [
  { title: 'Time', cell: ({ createdAt }) => formatTime(createdAt) },
  { title: 'Event', cell: ({ type, sessionId }) => (sessionId ? <Link href={runHref(sessionId)}>{type}</Link> : type) },
  { title: 'Status', cell: ({ status }) => <Status status={status} /> },
  { title: 'Attempts', cell: ({ attempts }) => attempts, figure: true },
  { title: 'Last attempt', cell: resultOf },
]

/** A webhook's newest deliveries, kept up to date. */
export function DeliveryLog({ webhookId }: { webhookId: string }): ReactNode {
  const options = { topic: WEBHOOKS, refetchInterval: POLL_MS }
  const log = useAnswer('listWebhookDeliveries', [webhookId, { limit: SHOWN }], options)
  return (
    <Loaded query={log} what="the deliveries">
      {({ deliveries }) => (
        <>
          {deliveries.length === 0 ? (
            <p className="muted">Nothing has been sent yet.</p>
          ) : (
            <DataTable label="Deliveries" rows={deliveries} columns={COLUMNS} />
          )}
          {deliveries.length === SHOWN && <p className="muted">Only the newest {SHOWN} are listed.</p>}
        </>
      )}
    </Loaded>
  )
}
