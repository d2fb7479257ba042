import type { SessionKey } from '../../model/events/session-key.js'
import type { Requested } from '../../model/replay/events.js'
import { planReplay } from '../../model/replay/plan-replay.js'
import { readStart } from '../../model/replay/read-start.js'
import { readPlanGraph } from '../../model/trace/plan-graph.js'
import type { SessionFold } from '../../model/trace/session-fold.js'
import { type ReplayJob, toReplayJob } from '../../protocol/jobs/replay-job.js'
import type { ReplayRequest } from '../../protocol/routes/replay.js'
import type { Dependencies } from '../function.js'
import { SnapshotReader } from '../history/snapshot-reader.js'
import { ancestryOf, firstRunOf, foldSnapshotMap, readFamily, readIsolated, readRelatives } from './family.js'
import { findNodeOfStep } from './find-node.js'
import { gatherCommands } from './gather-commands.js'
import { inheritedEdits } from './inherited-edits.js'
import type { SessionLog } from './session-log.js'

const EDITS = ['variables', 'systemPrompt', 'model', 'toolResults', 'fresh', 'rerunTools'] as const

export interface PreparedReplay {
  /** `origin` is for gathering the commands again: the replayed session, and the planned nodes that do not run. */
  job: ReplayJob & { origin: { sessionId: string; otherNodes: string[]; base?: ReplayRequest['base'] } }
  /** The family's sessions as they were when the job's commands were gathered. */
  relatives: SessionLog[]
  requested: Requested
  /** The input of the run, for the new session. */
  input: unknown
}

const ifAny = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined)

/** What `replay_requested` tells of a request's edits. */
export function editsIn(request: ReplayRequest): Partial<Requested> & Pick<Requested, 'edited'> {
  const { variables, toolResults, allowTools, rerunTools, base, strict } = request
  return {
    edited: EDITS.filter((name) => request[name] !== undefined && request[name] !== false),
    variableNames: variables && Object.keys(variables),
    toolResultKeys: toolResults && Object.keys(toolResults),
    allowTools,
    rerunTools,
    base,
    strict,
  }
}

/** Works out a replay from the event log alone. Throws the 404s and 409s of a request that cannot be met. */
export async function prepareReplay(
  deps: Dependencies,
  key: SessionKey,
  fold: SessionFold,
  replayId: string,
  request: ReplayRequest,
  isolated = false,
): Promise<PreparedReplay> {
  const { stepIndex, from, base } = request
  const { workflow } = fold.state.profile
  const nodeId = stepIndex === undefined ? request.nodeId : await findNodeOfStep(deps.history, key, fold, stepIndex)
  // A node that is not in the plan may be nested in one that runs.
  const planned = new Set(readPlanGraph(workflow).map(({ id }) => id))
  const alone = nodeId !== undefined && planned.has(nodeId) && !request.cascade
  const family = await (isolated ? readIsolated : readFamily)(
    deps,
    key,
    (node) => !alone || node === nodeId || !planned.has(node),
  )
  const basis = base === 'recording' ? firstRunOf(family) : ancestryOf(family)
  const map = foldSnapshotMap(basis, workflow)
  const [own, ...earlier] = basis
  const plan = planReplay({ lineage: [own.log, ...earlier.map(({ log }) => log)], fold, map }, { ...request, nodeId })

  const logs = new Set(basis.flatMap(({ log, replays }) => [log, ...replays]))
  const reader = new SnapshotReader(
    deps.history,
    key.project,
    [...logs].flatMap((log) => log.snapshots),
  )
  const state = await readStart(map, plan, request, (taken) => reader.read(taken))

  const running = new Set(plan.steps.map((step) => step.nodeId))
  const wanted = (node: string): boolean => running.has(node) || !planned.has(node)
  const relatives = await readRelatives(deps, family, wanted)
  const recording = gatherCommands(basis, relatives, wanted)
  return {
    job: {
      ...toReplayJob(plan, state, request, { replayId, finishOrder: map.finishOrder, recording }),
      origin: { sessionId: key.sessionId, otherNodes: [...planned].filter((node) => !wanted(node)), base },
    },
    relatives,
    requested: {
      version: 1,
      replayId,
      replayOf: key.sessionId,
      nodeId: plan.steps[0].nodeId,
      from,
      snapshotId: plan.start.id,
      cascade: plan.cascade,
      ...editsIn(request),
      steps: plan.steps.map(({ from: _from, joins: _joins, ...edits }) => edits),
      resultOf: plan.resultOf,
      openEnded: plan.openEnded || undefined,
      reachesEnd: plan.reachesEnd,
      inherited: ifAny(inheritedEdits(basis, plan, state)),
      warnings: ifAny([...plan.warnings, ...state.warnings]),
      skipped: ifAny(plan.skipped),
      unrestorable: ifAny(state.unrestorable.map(({ path, reason }) => ({ path, reason }))),
    },
    input: state.snapshot.input,
  }
}
