import { Button, Modal } from '@mantine/core'
import { useDisclosure } from '@mantine/hooks'
import type { ReactNode } from 'react'
import { useAnswer } from '../data/use-answer.js'
import { Loaded } from '../states/loaded.js'
import { WebhookCard } from './webhook-card.js'
import { WEBHOOKS, WebhookForm } from './webhook-form.js'

export function WebhookList(): ReactNode {
  const list = useAnswer('listWebhooks', [], { topic: WEBHOOKS })
  const [isAdding, { open, close }] = useDisclosure()
  return (
    <section className="column stack" aria-label="Webhooks">
      <div className="line">
        <h2 className="grow">Webhooks</h2>
        <Button onClick={open}>Add a webhook</Button>
      </div>
      <Loaded query={list} what="the webhooks">
        {({ webhooks }) =>
          webhooks.length > 0 ? (
            webhooks.map((webhook) => <WebhookCard key={webhook.id} webhook={webhook} />)
          ) : (
            <p className="card muted">
              No webhooks yet. One tells Slack or your own service when a call needs approval, a run fails or a rule is
              triggered.
            </p>
          )
        }
      </Loaded>
      <Modal opened={isAdding} onClose={close} title="Add a webhook" closeOnClickOutside={false}>
        <WebhookForm onDone={close} />
      </Modal>
    </section>
  )
}
