import { Button } from '@mantine/core'
import { IconHistory } from '@tabler/icons-react'
import type { ReactNode } from 'react'
import type { TreeRow } from '../../../../shared/model/trace/flatten.js'
import { useCan } from '../data/use-caller.js'
import type { Params } from '../navigation/paths.js'
import { setParams, useParams } from '../navigation/use-params.js'
import { nodeOf } from '../run/choose-step.js'
import type { RunState } from '../run/use-run.js'
import { onDemand } from '../states/on-demand.js'
import { recordIdOf } from './recorded-node.js'

const ReplayEditor = onDemand(() => import('./replay-editor.js'), 'ReplayEditor')
export const WHOLE_RUN = { replayRun: '1' }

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

/** The replay editor, if the address names a start. */
export function OpenReplayEditor({ run }: { run: RunState }): ReactNode {
  const { replay: nodeId, replayFrom: from, replayRun } = useParams()
  const key = from ?? nodeId ?? replayRun
  return key !== undefined && <ReplayEditor key={key} run={run} {...(from === undefined ? { nodeId } : { from })} />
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
