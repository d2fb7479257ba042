import type { SessionKey } from '../../shared/model/events/session-key.js'
import { RecordingFold } from '../../shared/model/snapshot/recording.js'
import { readTakenSnapshot, type TakenSnapshot } from '../../shared/model/snapshot/snapshot-map.js'
import type { ResumeJob } from '../../shared/protocol/jobs/resume-job.js'
import { TracewireError } from '../../shared/runtime/errors.js'
import type { History } from '../../shared/server/history/history.js'
import { SnapshotReader } from '../../shared/server/history/snapshot-reader.js'

/** Reads what a worker needs to resume a session. Throws a `conflict` if the record cannot serve for that. */
export async function gatherResume(history: History, key: SessionKey): Promise<ResumeJob> {
  const fold = new RecordingFold()
  const snapshots: TakenSnapshot[] = []
  let lastEventId = ''
  for await (const page of history.read(key)) {
    for (const event of page) {
      fold.apply(event)
      const taken = readTakenSnapshot(event)
      if (taken) snapshots.push(taken)
      lastEventId = event.id
    }
  }
  const recording = fold.recording()
  if (!recording.resumeFrom) throw new TracewireError('conflict', 'no_snapshot', 'The run has no snapshot.')
  const { contextRef, nodeId } = recording.resumeFrom
  const snapshot = await new SnapshotReader(history, key.project, snapshots).read({ ...key, contextRef })
  return { version: 1, nodeId, snapshot, recording, lastEventId }
}
