import { Button } from '@mantine/core'
import { IconFlask, IconHistory } from '@tabler/icons-react'
import { type ReactNode, useState } from 'react'
import type { TreeRow } from '../../../../shared/model/trace/flatten.js'
import { useCan } from '../data/use-caller.js'
import { AddToDataset } from '../evaluate/add-to-dataset.js'
import type { Params } from '../navigation/paths.js'
import { setParams } from '../navigation/use-params.js'
import { nodeOf } from '../run/choose-step.js'
import type { RunState } from '../run/use-run.js'
import { recordIdOf } from './recorded-node.js'
import { SaveAsTest } from './save-as-test.js'

const WHOLE_RUN = { replayRun: '1' }

/** The address of the editor for a step: from the call that it is, else from its node, else for the whole run. */
function editorParams(row: TreeRow): Params {
  const nodeId = nodeOf(row)?.span.nodeId
  if (nodeId === undefined) return WHOLE_RUN
  return recordIdOf(row.span) === undefined ? { replay: nodeId } : { replayFrom: row.span.id }
}

/** Opens the editor at the selected step. Undefined if the caller may not replay, or the step has not arrived. */
export function useReplayFromHere({ selected }: RunState): (() => void) | undefined {
  return useCan('control') && selected.span.content ? () => setParams(editorParams(selected)) : undefined
}

/** The button beside the selected step. */
export function ReplayFromHere({ run }: { run: RunState }): ReactNode {
  const open = useReplayFromHere(run)
  if (!open || run.selected.span.type === 'job') return null
  return (
    <Button size="compact-xs" variant="default" leftSection={<IconHistory size={13} />} onClick={open}>
      Replay from here
    </Button>
  )
}

/** The buttons of the run's header. */
export function RunActions({ run }: { run: RunState }): ReactNode {
  const [isSaving, setSaving] = useState(false)
  const button = (label: string, icon: ReactNode, onClick: () => void): ReactNode => (
    <Button variant="default" aria-label={label} px={10} onClick={onClick}>
      <span className="line">
        {icon}
        <span className="wide-only">{label}</span>
      </span>
    </Button>
  )
  return (
    <>
      {useCan('control') && button('Replay run', <IconHistory size={14} />, () => setParams(WHOLE_RUN))}
      {!run.isLive && button('Save as test', <IconFlask size={14} />, () => setSaving(true))}
      <AddToDataset runs={[run.summary]} />
      {isSaving && <SaveAsTest run={run} onClose={() => setSaving(false)} />}
    </>
  )
}
