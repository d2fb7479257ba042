import type { SessionKey } from '../../../shared/model/events/session-key.js'
import { type PlannedNode, planNodes } from '../../../shared/model/snapshot/plan-nodes.js'
import type { Snapshot } from '../../../shared/model/snapshot/snapshot.js'
import { type Unrestorable, unrestorableIn } from '../../../shared/model/snapshot/tagged.js'
import { readPlanGraph } from '../../../shared/model/trace/plan-graph.js'
import type { SessionFold } from '../../../shared/model/trace/session-fold.js'
import {
  outcomeIn,
  REPLAY_JOB_VERSION,
  type ReplayJob,
  type ReplayNode,
} from '../../../shared/protocol/jobs/replay-job.js'
import type { ReplayRequest } from '../../../shared/protocol/routes/replay.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { SnapshotReader } from '../../../shared/server/history/snapshot-reader.js'
import { type Family, foldSnapshotMap, readFamily, readRelatives } from '../family.js'
import type { SessionLog } from '../session-log.js'
import { findNode, requireStart } from './find-node.js'
import { gatherCommands } from './gather-commands.js'
import type { Requested } from './replay-fold.js'

const EDITS = ['variables', 'systemPrompt', 'model', 'toolResults', 'fresh'] as const
const MAX_NAMED_VALUES = 50

export interface PreparedReplay {
  /** `origin` is for gathering the commands again: the replayed session, and the planned nodes that do not run. */
  job: ReplayJob & { origin: { sessionId: string; otherNodes: string[] } }
  /** The family's sessions as they were when the job's commands were gathered. */
  relatives: SessionLog[]
  requested: Requested
  /** The input of the run, for the new session. */
  input: unknown
}

const needsReason = (needs: string): string =>
  `It also needs node ${JSON.stringify(needs)}, which never finished or has no snapshot after it.`

/** A system prompt is one node's and a model is the whole replay's. A node keeps those with which it last ran. */
function withEdits(family: Family, step: PlannedNode, request: ReplayRequest): ReplayNode {
  const steps = family.flatMap(({ log }) => log.replay.requested?.steps ?? [])
  const earlier = steps.find(({ nodeId }) => nodeId === step.nodeId)
  const systemPrompt = step.from === undefined ? request.systemPrompt : undefined
  return { ...step, systemPrompt: systemPrompt ?? earlier?.systemPrompt, model: request.model ?? earlier?.model }
}

/**
 * Names what cannot be restored. The replay goes on with placeholders, which is harmless while no new side effect
 * may run. With `allowTools` one could reach the outside world, so a lost variable must then be given.
 */
function checkRestorable(
  snapshots: readonly Snapshot[],
  { variables = {}, allowTools = [] }: ReplayRequest,
): Unrestorable[] {
  const found = snapshots.flatMap((snapshot) => {
    const kept = Object.entries(snapshot.variables).filter(([key]) => !Object.hasOwn(variables, key))
    return unrestorableIn({ ...snapshot, variables: Object.fromEntries(kept) })
  })
  const unique = [...new Map(found.map((value) => [value.path, value])).values()]
  const lost = unique.filter(({ path, minor }) => !minor && path.startsWith('variables.')).slice(0, MAX_NAMED_VALUES)
  if (lost.length === 0 || allowTools.length === 0) return unique.slice(0, MAX_NAMED_VALUES)
  const names = lost.map(({ path, reason }) => `${path} (${reason})`).join(', ')
  const message = `Cannot restore ${names}, and a tool must not run on a placeholder. Give a value in "variables".`
  throw new TracewireError('conflict', 'unrestorable', message, { unrestorable: lost })
}

/** Works out a replay from the event log alone. Throws the 404s and 409s of a request that cannot be met. */
export async function prepareReplay(
  deps: Dependencies,
  key: SessionKey,
  fold: SessionFold,
  replayId: string,
  request: ReplayRequest,
): Promise<PreparedReplay> {
  const { cascade = false, variables, toolResults, fresh, allowTools } = request
  const { workflow } = fold.state.profile
  const nodeId = await findNode(deps.history, key, fold, request)
  // A node that is not in the plan may be nested in one that runs.
  const planned = new Set(readPlanGraph(workflow).map(({ id }) => id))
  const family = await readFamily(deps, key, (node) => cascade || node === nodeId || !planned.has(node))
  const map = foldSnapshotMap(family, workflow)
  const start = requireStart(map, fold, nodeId)
  const plan = planNodes(map, nodeId, cascade)
  if (plan.steps.length === 0) {
    const replayFirst = plan.blocked.map(({ needs }) => needs)
    const message = `Node ${JSON.stringify(nodeId)} cannot run yet. ${replayFirst.map(needsReason)} Replay that first.`
    throw new TracewireError('conflict', 'parent_unfinished', message, { replayFirst })
  }

  const logs = new Set(family.flatMap(({ log, replays }) => [log, ...replays]))
  const reader = new SnapshotReader(
    deps.history,
    key.project,
    [...logs].flatMap((log) => log.snapshots),
  )
  const snapshot = await reader.read(start)
  const running = new Set(plan.steps.map((step) => step.nodeId))
  const outcomes: ReplayJob['outcomes'] = []
  for (const other of new Set(plan.steps.flatMap(({ joins }) => joins))) {
    const taken = running.has(other) && !plan.steps[0]?.joins.includes(other) ? undefined : map.outcomeOf(other)
    if (taken) outcomes.push({ nodeId: other, snapshot: outcomeIn(await reader.read(taken), other) })
  }
  const unrestorable = checkRestorable([snapshot, ...outcomes.map((outcome) => outcome.snapshot)], request)

  const steps = plan.steps.map((step) => withEdits(family, step, request))
  const wanted = (node: string): boolean => running.has(node) || !planned.has(node)
  const relatives = await readRelatives(deps, family, wanted)
  const recording = gatherCommands(family, relatives, wanted)
  const skipped = plan.blocked.map(({ nodeId, needs }) => ({ nodeId, reason: needsReason(needs) }))
  const edits = { variables, toolResults, fresh, allowTools }
  return {
    job: {
      version: REPLAY_JOB_VERSION,
      replayId,
      snapshot,
      outcomes,
      finishOrder: map.finishOrder,
      steps,
      recording,
      ...edits,
      origin: { sessionId: key.sessionId, otherNodes: [...planned].filter((node) => !wanted(node)) },
    },
    relatives,
    requested: {
      version: 1,
      replayId,
      replayOf: key.sessionId,
      nodeId,
      snapshotId: start.id,
      cascade,
      edited: EDITS.filter((name) => request[name] !== undefined && request[name] !== false),
      allowTools,
      steps: steps.map(({ nodeId, systemPrompt, model }) => ({ nodeId, systemPrompt, model })),
      skipped: skipped.length > 0 ? skipped : undefined,
      unrestorable: unrestorable.length > 0 ? unrestorable.map(({ path, reason }) => ({ path, reason })) : undefined,
    },
    input: snapshot.input,
  }
}
