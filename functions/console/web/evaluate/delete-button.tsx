import { Button, Modal } from '@mantine/core'
import { useDisclosure } from '@mantine/hooks'
import { IconTrash } from '@tabler/icons-react'
import { useMutation } from '@tanstack/react-query'
import type { ReactNode } from 'react'
import { refresh } from '../data/use-answer.js'
import { useCan } from '../data/use-caller.js'
import { IconButton } from '../shell/icon-button.js'
import { InlineError } from '../states/notices.js'
import { EVALUATION } from './evaluation.js'

interface DeleteButtonProps {
  label: string
  /** What goes with it. */
  children: ReactNode
  remove: () => Promise<unknown>
}

/** Deletes something once the person has confirmed. */
export function DeleteButton({ label, children, remove }: DeleteButtonProps): ReactNode {
  const [opened, { open, close }] = useDisclosure()
  const deletion = useMutation({ mutationFn: remove, onSuccess: () => refresh(EVALUATION).then(close) })
  if (!useCan('control')) return null
  return (
    <>
      <IconButton small icon={IconTrash} label={label} onClick={open} />
      <Modal opened={opened} onClose={close} title={label}>
        <div className="stack form">
          <p>{children} This cannot be undone.</p>
          <InlineError error={deletion.error} />
          <Button color="red.9" loading={deletion.isPending} onClick={() => deletion.mutate()}>
            Delete
          </Button>
        </div>
      </Modal>
    </>
  )
}
