import { Button, Modal } from '@mantine/core'
import { useDisclosure } from '@mantine/hooks'
import { IconDatabasePlus } from '@tabler/icons-react'
import type { ReactNode } from 'react'
import { isFinalStatus } from '../../../../shared/model/trace/lifecycle.js'
import type { Session } from '../../../../shared/model/trace/session.js'
import { useCan } from '../data/use-caller.js'
import { Loading } from '../states/notices.js'
import { onDemand } from '../states/on-demand.js'

const DatasetForm = onDemand(
  () => import('./dataset-form.js'),
  'DatasetForm',
  () => <Loading label="Loading the form" />,
)

/** Offers to add a run, or the finished ones of a list, to a dataset. */
export function AddToDataset({ runs }: { runs: Session[] }): ReactNode {
  const [opened, { open, close }] = useDisclosure()
  const finished = runs.filter(({ status }) => isFinalStatus(status))
  if (!useCan('control') || (finished.length === 0 && !opened)) return null
  return (
    <>
      <Button
        variant="default"
        className="wide-only"
        aria-label="Add to dataset"
        title="Add to dataset"
        px={8}
        onClick={open}
      >
        <IconDatabasePlus size={14} />
      </Button>
      <Modal opened={opened} onClose={close} title="Add to dataset" size="lg">
        <DatasetForm runs={finished} />
      </Modal>
    </>
  )
}
