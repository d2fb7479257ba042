import { Button, Modal } from '@mantine/core'
import { useDisclosure } from '@mantine/hooks'
import { IconTrash } from '@tabler/icons-react'
import { useMutation } from '@tanstack/react-query'
import type { ReactNode } from 'react'
import { refresh } from '../data/use-answer.js'
import { useCan } from '../data/use-caller.js'
import { InlineError } from '../states/notices.js'
import { IconButton } from './icon-button.js'

interface DeleteButtonProps {
  /** What is deleted, such as `the rule`. */
  what: string
  /** The topic of the answers that list it. */
  topic: string
  asIcon?: boolean
  /** What is lost. */
  children: ReactNode
  onDelete: () => Promise<unknown>
}

/** Deletes something, after asking. */
export function DeleteButton({ what, topic, asIcon, children, onDelete }: DeleteButtonProps): ReactNode {
  const [isAsking, { open, close }] = useDisclosure()
  const deletion = useMutation({ mutationFn: onDelete, onSuccess: () => refresh(topic).then(close) })
  if (!useCan('control')) return null
  return (
    <>
      {asIcon ? (
        <IconButton small icon={IconTrash} label={`Delete ${what}`} onClick={open} />
      ) : (
        <Button variant="default" onClick={open}>
          Delete
        </Button>
      )}
      <Modal opened={isAsking} onClose={close} title={`Delete ${what}?`} size="sm">
        <div className="stack form">
          <p>{children} This cannot be undone.</p>
          <InlineError error={deletion.error} />
          <div className="line">
            <span className="grow" />
            <Button variant="default" onClick={close} data-autofocus>
              Cancel
            </Button>
            <Button color="red.9" loading={deletion.isPending} onClick={() => deletion.mutate()}>
              Delete
            </Button>
          </div>
        </div>
      </Modal>
    </>
  )
}
