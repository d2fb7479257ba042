import type { Message } from '../../../shared/model/events/message.js'
import { REPLAY_REQUESTED, type Requested } from '../../../shared/model/replay/events.js'
import type { ReplayRequest } from '../../../shared/model/replay/request.js'
import { REPLAY_JOB, type StartJob } from '../../../shared/protocol/jobs/replay-job.js'
import type { DatasetItem } from '../../../shared/protocol/routes/datasets.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { noWorker, workQueue } from '../../../shared/server/jobs/work-queue.js'
import { editsIn } from '../../../shared/server/replays/prepare-replay.js'
import { sessionIdOf } from '../../../shared/server/replays/replay-session.js'
import { dispatchReplay, requestReplay } from '../../../shared/server/replays/request-replay.js'

/** One item in one variant. */
export interface Run {
  project: string
  replayId: string
  item: DatasetItem
  edits: ReplayRequest
}

/** A replay with an empty recording, so that every side effect is a new one. The worker knows the agent's nodes. */
function startAfresh(deps: Dependencies, { project, replayId, item, edits }: Run): Promise<void> {
  const { input, agent, app, recordingId, id: itemId } = item
  if (edits.nodeId !== undefined || input === undefined) {
    const why = input === undefined ? 'no input to start the agent with' : 'a variant with nodeId cannot run it'
    throw new TracewireError('conflict', 'no_snapshot', `The item has no snapshot, and ${why}.`)
  }
  const replayOf = recordingId ?? itemId
  const requested: Requested = {
    ...{ version: 1, replayId, replayOf, nodeId: '', snapshotId: '', cascade: true, steps: [], reachesEnd: true },
    ...editsIn(edits),
  }
  const taskId = sessionIdOf(replayId)
  const session = { status: 'running', replayOf, input, app, agentId: agent, agentName: agent }
  const opening: Message[] = [
    { taskId, id: `replay:${REPLAY_REQUESTED}`, type: REPLAY_REQUESTED, payload: requested },
    { taskId, id: 'replay:session', type: 'session', payload: session },
  ]
  const job: StartJob = { version: 3, replayId, agent, input, edits }
  return dispatchReplay(deps, { project, app, kind: REPLAY_JOB }, { requested, request: edits, opening, job })
}

/** Gives a run to the work queue. However often it is called, and on whichever instances, that leaves one job. */
export async function startRun(deps: Dependencies, run: Run): Promise<void> {
  const { project, replayId, item, edits } = run
  // Asked without the usual grace, which would hold up other experiments: the caller tries again.
  const audience = { project, app: item.app, kind: REPLAY_JOB }
  if (!(await workQueue(deps).serves(project, item.app, REPLAY_JOB, 0))) throw noWorker(audience)
  const key = item.recordingId === undefined ? undefined : { project, sessionId: item.recordingId }
  if (!key || (await deps.folds.get(key))?.state.profile.snapshots.length === 0) return startAfresh(deps, run)
  // Other runs of the item matter only where a tool may run: one that has run for it is not run again.
  const isolated = !edits.allowTools?.length
  await requestReplay(deps, key, { ...edits, base: 'recording' }, replayId, { replayId, isolated })
}
