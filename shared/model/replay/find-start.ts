import { TracewireError } from '../../runtime/errors.js'
import type { SnapshotMap, TakenSnapshot } from '../snapshot/snapshot-map.js'
import { readPlanGraph } from '../trace/plan-graph.js'
import type { SessionFold } from '../trace/session-fold.js'
import { agentExample } from './agent-example.js'
import { didYouMean } from './near-name.js'

const MAX_LISTED = 20

/** Node ids for a message. */
export function listNodes(nodeIds: readonly string[], separator = ', '): string {
  const shown = nodeIds.slice(0, MAX_LISTED).map((nodeId) => JSON.stringify(nodeId))
  return shown.join(separator) + (nodeIds.length > MAX_LISTED ? ', …' : '')
}

/** What to do about a run that has no snapshot. */
export function recordAsAgent(fold: SessionFold): string {
  const example = agentExample(fold.state.profile.names.agentName)
  return `Record the run with the SDK, with snapshots on, as an agent:\n\n${example}`
}

/** The id of the node that has this id, or else this name. Throws a 409 if several have the name. */
export function nodeNamed(fold: SessionFold, given: string): string {
  const ran = [...fold.state.spans.index.nodes].map(([id, { name }]) => ({ id, name }))
  const nodes = [...readPlanGraph(fold.state.profile.workflow), ...ran]
  if (nodes.some(({ id }) => id === given)) return given
  const ids = [...new Set(nodes.filter(({ name }) => name === given).map(({ id }) => id))]
  if (ids.length <= 1) return ids[0] ?? given
  const message = `Several nodes have the name ${JSON.stringify(given)}. Give the id of one: ${listNodes(ids)}.`
  throw new TracewireError('conflict', 'node_ambiguous', message)
}

/** The command behind a call's span, and the outermost node around it, which is what a worker can run. */
export function findCall(fold: SessionFold, spanId: string): { commandId: string; nodeId?: string } {
  const { index, links } = fold.state.spans
  const span = index.byId.get(spanId) ?? index.all.find(({ commandId }) => commandId === spanId)
  const commandId = span?.commandId ?? span?.callId
  if (commandId === undefined) {
    const problem = span ? 'is not a recorded model or tool call' : 'is not in the session'
    const message = `The span ${JSON.stringify(spanId)} ${problem}. Take a call's span id from the session's trace.`
    throw new TracewireError('not_found', 'call_not_found', message)
  }
  let nodeId: string | undefined
  for (let outer = span; outer; outer = links.parentOf(outer)) if (outer.type === 'node') nodeId = outer.nodeId
  return { commandId, nodeId }
}

/** The snapshot that a node starts from. Throws a 404 for an unknown node, and a 409 that says what to do otherwise. */
export function requireStart(map: SnapshotMap, fold: SessionFold, nodeId: string): TakenSnapshot {
  const start = map.starts.get(nodeId)
  if (start) return start
  const name = JSON.stringify(nodeId)
  const ran = fold.state.spans.index.nodes
  if (!map.graph.has(nodeId) && !ran.has(nodeId)) {
    const known = [...new Set([...map.graph.nodes, ...ran.keys()])]
    const hint =
      known.length > 0
        ? `Its nodes are ${listNodes(known)}.${didYouMean(nodeId, known)}`
        : `It has no nodes. ${recordAsAgent(fold)}`
    throw new TracewireError('not_found', 'node_not_found', `The session has no node ${name}. ${hint}`)
  }
  const replayFirst = map.replayFirst(nodeId)
  const advice =
    replayFirst.length > 0
      ? `Replay ${listNodes(replayFirst, ' or ')} first, or replay it with cascade.`
      : recordAsAgent(fold)
  const [code, problem] = map.cleared.has(nodeId)
    ? ['node_cleared', `The snapshot of node ${name} was cleared when an ancestor was replayed.`]
    : ['no_snapshot', `No snapshot was taken before node ${name}.`]
  throw new TracewireError('conflict', code, `${problem} ${advice}`, { replayFirst })
}
