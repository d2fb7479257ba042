import { Button, Modal } from '@mantine/core'
import { useDisclosure } from '@mantine/hooks'
import { useMutation } from '@tanstack/react-query'
import type { ReactNode } from 'react'
import { InlineError } from '../states/notices.js'

interface DeleteButtonProps {
  question: string
  /** What is lost. */
  children: ReactNode
  onDelete: () => Promise<unknown>
}

/** Deletes something, after asking. */
export function DeleteButton({ question, children, onDelete }: DeleteButtonProps): ReactNode {
  const [isAsking, { open, close }] = useDisclosure()
  const deletion = useMutation({ mutationFn: onDelete, onSuccess: close })
  return (
    <>
      <Button variant="default" onClick={open}>
        Delete
      </Button>
      <Modal opened={isAsking} onClose={close} title={question} size="sm">
        <div className="stack form">
          <p>{children}</p>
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
