import type { SessionKey } from '../../shared/model/events/session-key.js'
import { RecordingFold } from '../../shared/model/snapshot/recording.js'
import { readTakenSnapshot, type TakenSnapshot } from '../../shared/model/snapshot/snapshot-map.js'
import type { ResumeJob } from '../../shared/protocol/jobs/resume-job.js'
import { CONTINUE_RUN, refusalToContinue } from '../../shared/protocol/routes/stops.js'
import { TracewireError } from '../../shared/runtime/errors.js'
import type { History } from '../../shared/server/history/history.js'
import { SnapshotReader } from '../../shared/server/history/snapshot-reader.js'

/** Reads what a worker needs to resume a session. Throws a `conflict` if the record cannot serve for that. */
export async function gatherResume(history: History, key: SessionKey): Promise<ResumeJob> {
  const fold = new RecordingFold()
  const snapshots: TakenSnapshot[] = []
  let lastEventId = ''
  let budget: unknown
  let stopReason: string | undefined
  for await (const page of history.read(key)) {
    for (const event of page) {
      fold.apply(event)
      const taken = readTakenSnapshot(event)
      if (taken) snapshots.push(taken)
      lastEventId = event.id
      const { type, data } = event
      if (type === 'session_status' && data.stoppable) [budget, stopReason] = [data.budget, undefined]
      const isRefusal = type === 'confirmation_decided' && data.toolName === CONTINUE_RUN && !data.approved
      if (isRefusal) stopReason = `The run was paused. ${refusalToContinue(data)}`
    }
  }
  const recording = fold.recording()
  if (!recording.resumeFrom) throw new TracewireError('conflict', 'no_snapshot', 'The run has no snapshot.')
  const { contextRef, nodeId } = recording.resumeFrom
  const snapshot = await new SnapshotReader(history, key.project, snapshots).read({ ...key, contextRef })
  return { version: 1, nodeId, snapshot, recording, lastEventId, budget, stopReason }
}
