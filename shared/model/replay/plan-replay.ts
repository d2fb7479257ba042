import { TracewireError } from '../../runtime/errors.js'
import { type PlannedNode, planAllNodes, planNodes, type ReplayPlan } from '../snapshot/plan-nodes.js'
import type { Recording } from '../snapshot/recording.js'
import type { SnapshotMap, TakenSnapshot } from '../snapshot/snapshot-map.js'
import type { SessionFold } from '../trace/session-fold.js'
import type { NodeEdits } from './events.js'
import { findCall, listNodes, nodeNamed, recordAsAgent, requireStart } from './find-start.js'
import type { ReplayRequest } from './request.js'
import type { RunLog } from './run-log.js'

export interface ReplayNode extends PlannedNode, NodeEdits {}

/** The call that a replay starts from, by the ids of commands. */
export interface FromCall {
  id: string
  /** The calls that are injected whatever their input. */
  before: string[]
  /** The calls inside which it was made. They have to run for it to be reached. */
  around: string[]
}

/** The recorded run, as planning needs it. */
export interface Source {
  /** The session that is replayed, then those that it builds on. */
  lineage: readonly [RunLog, ...RunLog[]]
  fold: SessionFold
  map: SnapshotMap
  /** Limits a replay of the whole session to these nodes. */
  only?: ReadonlySet<string>
}

export interface Plan {
  start: TakenSnapshot
  steps: [ReplayNode, ...ReplayNode[]]
  from?: FromCall
  whole: boolean
  cascade: boolean
  /** The node whose result is the run's, if the whole run is replayed. */
  resultOf?: string
  openEnded: boolean
  reachesEnd: boolean
  skipped: { nodeId: string; reason: string }[]
  warnings: string[]
}

const needsReason = (needs: string): string =>
  `It also needs node ${JSON.stringify(needs)}, which never finished or has no snapshot after it.`

/** The nodes that a worker runs by themselves, in the order of the graph. */
function outerNodes({ lineage, map, only }: Source): Set<string> {
  const runs = lineage.flatMap(({ recording }) => recording.runs)
  const nested = new Set(runs.filter((run) => run.nested).map((run) => run.nodeId))
  for (const run of runs) if (!run.nested) nested.delete(run.nodeId)
  return new Set(map.graph.nodes.filter((node) => !nested.has(node) && (only?.has(node) ?? true)))
}

function firstNode({ map, fold }: Source, nodes: ReadonlySet<string>): string {
  const roots = [...nodes].filter((node) => !map.graph.parentsOf(node).some((parent) => nodes.has(parent)))
  const started = roots.flatMap((node) => ({ node, at: map.starts.get(node)?.id ?? '' })).filter(({ at }) => at)
  const first = started.sort((a, b) => (a.at < b.at ? -1 : 1))[0]?.node
  if (first !== undefined) return first
  const message = `This run cannot be replayed: no snapshot was taken at its start. ${recordAsAgent(fold)}`
  throw new TracewireError('conflict', 'no_snapshot', message, { replayFirst: [] })
}

/** Splits a recording at a call. `models` counts the model calls that the node's own code makes before it. */
function splitAt({ commands, runs }: Recording, id: string, nodeId: string): { from: FromCall; models: number } {
  const byId = new Map(commands.map((command) => [command.id, command]))
  const target = byId.get(id)
  if (!target) {
    const message = `That call has no record in the run that is replayed. With base "recording", name a call of the first run.`
    throw new TracewireError('not_found', 'call_not_found', message)
  }
  const around = new Set<string>()
  for (let outer = target.parentId; outer && !around.has(outer); outer = byId.get(outer)?.parentId) around.add(outer)
  const nested = new Set(runs.filter((run) => run.nested).map((run) => run.nodeId))
  const before = commands
    .slice(0, commands.indexOf(target))
    .filter((command) => !around.has(command.id) && (!command.parentId || around.has(command.parentId)))
    .filter((command) =>
      command.nodeId === nodeId
        ? target.nodeId !== nodeId || command.runId === target.runId
        : nested.has(command.nodeId ?? ''),
    )
  const models = before.filter(({ kind }) => kind === 'llm').length
  return { from: { id, before: before.map((command) => command.id), around: [...around] }, models }
}

/** Whether the run may have nodes that were never recorded. */
function isOpenEnded({ lineage: [log], fold }: Source): boolean {
  const { requested } = log.replay
  return requested ? requested.openEnded === true : !log.declaredAhead && fold.state.lifecycle.status !== 'completed'
}

/** The nodes that have no current result once the plan has run. */
function nodesLeft(map: SnapshotMap, nodes: ReadonlySet<string>, first: string, { steps }: ReplayPlan): string[] {
  const running = new Set(steps.map(({ nodeId }) => nodeId))
  const below = map.graph.descendantsOf(first)
  return [...nodes].filter((node) => !running.has(node) && (below.has(node) || !map.outcomeOf(node)))
}

/** Works out what a replay runs. Throws the 404s and 409s of a request that cannot be met. */
export function planReplay(source: Source, request: Omit<ReplayRequest, 'stepIndex'>): Plan {
  const { lineage, fold, map } = source
  const call = request.from === undefined ? undefined : findCall(fold, request.from)
  const named = request.nodeId === undefined ? call?.nodeId : nodeNamed(fold, request.nodeId)
  const whole = named === undefined
  const cascade = whole || (request.cascade ?? call !== undefined)
  const nodes = outerNodes(source)
  const nodeId = named ?? firstNode(source, nodes)
  const start = requireStart(map, fold, nodeId)
  const plan = whole ? planAllNodes(map, nodeId, nodes) : planNodes(map, nodeId, cascade)
  const [first, ...rest] = plan.steps
  if (!first) {
    const replayFirst = plan.blocked.map(({ needs }) => needs)
    const message = `Node ${JSON.stringify(nodeId)} cannot run yet. ${replayFirst.map(needsReason)} Replay that first.`
    throw new TracewireError('conflict', 'parent_unfinished', message, { replayFirst })
  }
  const split = call && !whole ? splitAt(lineage[0].recording, call.commandId, nodeId) : undefined

  // A system prompt is the named node's and a model is the whole replay's. A node keeps those with which it last ran.
  const kept = new Map(lineage.toReversed().flatMap((log) => log.replay.requested?.steps.map(byNode) ?? []))
  const withEdits = (step: PlannedNode): ReplayNode => {
    const earlier = kept.get(step.nodeId)
    const { model } = request
    const systemPrompt = whole || step === first ? request.systemPrompt : undefined
    if (model === undefined && systemPrompt === undefined) return { ...earlier, ...step }
    const editsAfter = (step === first && split?.models) || undefined
    const edits = { systemPrompt: systemPrompt ?? earlier?.systemPrompt, model: model ?? earlier?.model }
    return { ...step, ...edits, editsAfter }
  }

  const left = nodesLeft(map, nodes, nodeId, plan)
  const openEnded = isOpenEnded(source)
  const warnings = [
    call && whole && 'That call was made outside any node, as a plan is, and is not made again. Every node runs.',
    cascade && left.length > 0 && `The replay is incomplete: it does not run ${listNodes(left)}.`,
    cascade &&
      openEnded &&
      'The replay is incomplete: the recorded run ended early and had declared no graph, so the steps after ' +
        `${JSON.stringify(plan.steps.at(-1)?.nodeId)} are not known. An agent that is one function goes on to its end.`,
  ]
  return {
    start,
    steps: [withEdits(first), ...rest.map(withEdits)],
    from: split?.from,
    whole,
    cascade,
    resultOf: whole
      ? [...nodes].findLast((node) => !map.graph.childrenOf(node).some((child) => nodes.has(child)))
      : undefined,
    openEnded,
    reachesEnd: left.length === 0 && !openEnded,
    skipped: plan.blocked.map(({ nodeId, needs }) => ({ nodeId, reason: needsReason(needs) })),
    warnings: warnings.filter((warning) => typeof warning === 'string'),
  }
}

function byNode(edits: NodeEdits): [string, NodeEdits] {
  return [edits.nodeId, edits]
}
