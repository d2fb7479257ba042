import { Button } from '@mantine/core'
import { IconFlask, IconHistory } from '@tabler/icons-react'
import { type ReactNode, useState } from 'react'
import type { Session } from '../../../../shared/model/trace/session.js'
import { useCan } from '../data/use-caller.js'
import { AddToDataset } from '../evaluate/add-to-dataset.js'
import { setParams } from '../navigation/use-params.js'
import { WHOLE_RUN } from '../replay/replay-buttons.js'
import { ExportMenu } from '../runs/export-menu.js'
import { ScoreButtons } from '../scores/score-buttons.js'
import { onDemand } from '../states/on-demand.js'
import { CopySummary } from './copy-summary.js'
import { StopRun } from './stop-run.js'
import type { RunState } from './use-run.js'

const SaveAsTest = onDemand(() => import('../replay/save-as-test.js'), 'SaveAsTest')

/** The buttons of a run's header. `present` is the run as it stands now. */
export function RunButtons({ run, present }: { run: RunState; present: Session }): ReactNode {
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
      <ScoreButtons run={run} />
      <StopRun session={present} />
      {useCan('control') && button('Replay run', <IconHistory size={14} />, () => setParams(WHOLE_RUN))}
      {!run.isLive && button('Save as test', <IconFlask size={14} />, () => setSaving(true))}
      <AddToDataset runs={[run.summary]} />
      <CopySummary sessionId={present.id} />
      <ExportMenu path={`/api/sessions/${encodeURIComponent(present.id)}/export`} />
      {isSaving && <SaveAsTest run={run} onClose={() => setSaving(false)} />}
    </>
  )
}
