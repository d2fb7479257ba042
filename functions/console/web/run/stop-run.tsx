import { Button, Popover, TextInput } from '@mantine/core'
import { IconPlayerStopFilled } from '@tabler/icons-react'
import { useMutation } from '@tanstack/react-query'
import { type FormEvent, type ReactNode, useState } from 'react'
import type { Session } from '../../../../shared/model/trace/session.js'
import { api } from '../data/api.js'
import { useCan } from '../data/use-caller.js'
import { InlineError } from '../states/notices.js'

/** The header's Stop, which asks once more and takes a reason. */
export function StopRun({ session }: { session: Session }): ReactNode {
  const [isOpen, setOpen] = useState(false)
  const [reason, setReason] = useState('')
  const stop = useMutation({
    mutationFn: () => api.stopSession(session.id, { reason }),
    onSuccess: () => setOpen(false),
  })
  if (!useCan('control') || session.endTime !== undefined || session.replayOf !== undefined) return null
  const submit = (event: FormEvent): void => {
    event.preventDefault()
    stop.mutate()
  }
  return (
    <Popover opened={isOpen} onChange={setOpen} position="bottom-end" width={300} shadow="md" trapFocus returnFocus>
      <Popover.Target>
        <Button
          variant="default"
          aria-label="Stop"
          px={10}
          disabled={session.stopRequested}
          onClick={() => setOpen(!isOpen)}
        >
          <span className="line">
            <IconPlayerStopFilled size={14} />
            <span className="wide-only">Stop</span>
          </span>
        </Button>
      </Popover.Target>
      <Popover.Dropdown>
        {session.stoppable ? (
          <form className="stack" onSubmit={submit}>
            <p>Calls under way finish, and no further one starts.</p>
            <TextInput
              aria-label="Reason for stopping"
              placeholder="Reason (optional)"
              maxLength={1000}
              value={reason}
              onChange={({ target }) => setReason(target.value)}
            />
            <Button type="submit" loading={stop.isPending}>
              Stop the run
            </Button>
            <InlineError error={stop.error} />
          </form>
        ) : (
          <p>This run cannot be stopped from here: its producer does not listen for a stop.</p>
        )}
      </Popover.Dropdown>
    </Popover>
  )
}
