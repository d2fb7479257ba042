import { Button } from '@mantine/core'
import { useDisclosure } from '@mantine/hooks'
import { useMutation } from '@tanstack/react-query'
import type { ReactNode } from 'react'
import type { Webhook } from '../../../../shared/protocol/routes/webhooks.js'
import { api } from '../data/api.js'
import { refresh } from '../data/use-answer.js'
import { DeleteButton } from '../shell/delete-button.js'
import { InlineError } from '../states/notices.js'
import { Tag } from '../states/status.js'
import { DeliveryLog } from './delivery-log.js'
import { WEBHOOKS } from './webhook-form.js'

/** A URL's path is often a secret, so only enough of it is shown to tell two apart. */
function abridge(url: string): string {
  const { host, pathname } = new URL(url)
  return pathname.length > 12 ? `${host}/…${pathname.slice(-4)}` : host + pathname
}

export function WebhookCard({ webhook: { id, url, format, events } }: { webhook: Webhook }): ReactNode {
  const [showsLog, log] = useDisclosure()
  const test = useMutation({ mutationFn: () => api.testWebhook(id), onSettled: () => refresh(WEBHOOKS) })
  const name = abridge(url)
  return (
    <article className="card stack" aria-label={`Webhook to ${name}`}>
      <div className="line wrap">
        <b className="mono clip">{name}</b>
        {format === 'slack' && <Tag>Slack</Tag>}
        <span className="grow" />
        <div className="line">
          <Button variant="default" loading={test.isPending} onClick={() => test.mutate()}>
            Send a test
          </Button>
          <Button variant="default" aria-expanded={showsLog} onClick={log.toggle}>
            Deliveries
          </Button>
          <DeleteButton what="the webhook" topic={WEBHOOKS} onDelete={() => api.deleteWebhook(id)}>
            Nothing more is sent to {name}, and its delivery log is deleted.
          </DeleteButton>
        </div>
      </div>
      <p className="muted">{events.join(', ')}</p>
      <InlineError error={test.error} />
      {test.data && (
        <p className="callout" data-tone={test.data.error ? 'bad' : 'good'} role="status">
          {test.data.error ?? `The test was delivered. The receiver answered ${test.data.responseStatus}.`}
        </p>
      )}
      {showsLog && <DeliveryLog webhookId={id} />}
    </article>
  )
}
