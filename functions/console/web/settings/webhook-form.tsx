import { Button, Checkbox, NativeSelect, TextInput } from '@mantine/core'
import { useMutation } from '@tanstack/react-query'
import { type ReactNode, useState } from 'react'
import { WEBHOOK_EVENTS, WEBHOOK_FORMATS, type Webhook } from '../../../../shared/protocol/routes/webhooks.js'
import { CopyIcon } from '../content/copy-icon.js'
import { api } from '../data/api.js'
import { refresh } from '../data/use-answer.js'
import { labelOf } from '../format/names.js'
import { InlineError } from '../states/notices.js'

export const WEBHOOKS = 'webhooks'

/** Adds a webhook, then shows its secret. Slack checks no signature, so its secret is not shown. */
export function WebhookForm({ onDone }: { onDone: () => void }): ReactNode {
  const [url, setUrl] = useState('')
  const [format, setFormat] = useState<Webhook['format']>('standard')
  const [events, setEvents] = useState<Webhook['events']>([...WEBHOOK_EVENTS])
  const adding = useMutation({
    mutationFn: () => api.createWebhook({ url: url.trim(), format, events }),
    onSuccess: async (added) => {
      await refresh(WEBHOOKS)
      if (added.format === 'slack') onDone()
    },
  })
  if (adding.data?.format === 'standard') {
    return (
      <div className="stack form">
        <p role="status">The receiver checks signatures with this secret. Copy it now: it is not shown again.</p>
        <div className="line">
          <code className="snippet grow">{adding.data.secret}</code>
          <CopyIcon value={adding.data.secret} label="Copy the secret" />
        </div>
        <Button onClick={onDone} autoFocus>
          Done
        </Button>
      </div>
    )
  }
  return (
    <form
      className="stack form"
      onSubmit={(event) => {
        event.preventDefault()
        adding.mutate()
      }}
    >
      <TextInput
        label="URL"
        placeholder="https://example.com/hook"
        autoComplete="off"
        required
        data-autofocus
        value={url}
        onChange={(event) => setUrl(event.target.value)}
      />
      <NativeSelect
        label="Format"
        data={WEBHOOK_FORMATS.map((value) => ({ value, label: labelOf(value) }))}
        value={format}
        onChange={(event) => setFormat(event.target.value as Webhook['format'])}
      />
      <Checkbox.Group label="Events" size="xs" value={events} onChange={setEvents}>
        <div className="stack">
          {WEBHOOK_EVENTS.map((type) => (
            <Checkbox key={type} value={type} label={type} />
          ))}
        </div>
      </Checkbox.Group>
      <InlineError error={adding.error} />
      <Button type="submit" loading={adding.isPending}>
        Add
      </Button>
    </form>
  )
}
