import type { SessionKey } from '../../../shared/model/events/session-key.js'
import type { SnapshotMap, TakenSnapshot } from '../../../shared/model/snapshot/snapshot-map.js'
import { asId, asIds } from '../../../shared/model/trace/fields.js'
import { flatten, type TreeRow } from '../../../shared/model/trace/flatten.js'
import { toLogEntry } from '../../../shared/model/trace/log-entry.js'
import type { SessionFold } from '../../../shared/model/trace/session-fold.js'
import type { ReplayRequest } from '../../../shared/protocol/routes/replay.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import type { History } from '../../../shared/server/history/history.js'

const MAX_LISTED = 20

/** Node ids for a message. */
function listNodes(nodeIds: readonly string[], separator = ', '): string {
  const shown = nodeIds.slice(0, MAX_LISTED).map((nodeId) => JSON.stringify(nodeId))
  return shown.join(separator) + (nodeIds.length > MAX_LISTED ? ', …' : '')
}

/** The node that the event with this step index names, for a step that begins no span. */
async function nodeOfEvent(history: History, key: SessionKey, stepIndex: number): Promise<string | undefined> {
  let position = 0
  for await (const page of history.read(key)) {
    for (const event of page) {
      const { data, stepIndex: own } = toLogEntry(event, ++position)
      if (own === stepIndex) return asId(data.nodeId ?? data.node_id ?? data.afterNodeId) ?? asIds(data.nodeIds)?.[0]
    }
  }
  return undefined
}

/** The node that a request means. A step inside nested nodes means the outermost, which is what a worker can run. */
export async function findNode(
  history: History,
  key: SessionKey,
  fold: SessionFold,
  request: ReplayRequest,
): Promise<string> {
  if (request.nodeId !== undefined) return request.nodeId
  const { stepIndex = 0 } = request
  const rows = flatten(fold)
  const begun = rows.find(({ span }) => span.stepIndex === stepIndex)
  let nodeId = begun?.span.nodeId ?? (await nodeOfEvent(history, key, stepIndex))
  let row: TreeRow | undefined = begun ?? rows.find(({ span }) => span.type === 'node' && span.nodeId === nodeId)
  for (; row; row = row.parent) if (row.span.type === 'node') nodeId = row.span.nodeId
  if (nodeId !== undefined) return nodeId
  const message = `LogEntry ${stepIndex} is not part of any node. Take a step_index from the session's trace, or give nodeId.`
  throw new TracewireError('not_found', 'step_not_found', message)
}

/** The snapshot that a node starts from. Throws a 404 for an unknown node, and a 409 that says what to do otherwise. */
export function requireStart(map: SnapshotMap, fold: SessionFold, nodeId: string): TakenSnapshot {
  const start = map.starts.get(nodeId)
  if (start) return start
  const name = JSON.stringify(nodeId)
  const ran = fold.state.spans.index.nodes
  if (!map.graph.has(nodeId) && !ran.has(nodeId)) {
    const known = [...new Set([...map.graph.nodes, ...ran.keys()])]
    const hint = known.length > 0 ? `Its nodes are ${listNodes(known)}.` : 'It has no nodes.'
    throw new TracewireError('not_found', 'node_not_found', `The session has no node ${name}. ${hint}`)
  }
  const replayFirst = map.replayFirst(nodeId)
  const advice =
    replayFirst.length > 0
      ? `Replay ${listNodes(replayFirst, ' or ')} first, or replay it with cascade.`
      : 'Record the run with the SDK, with snapshots on.'
  const [code, problem] = map.cleared.has(nodeId)
    ? ['node_cleared', `The snapshot of node ${name} was cleared when an ancestor was replayed.`]
    : ['no_snapshot', `No snapshot was taken before node ${name}.`]
  throw new TracewireError('conflict', code, `${problem} ${advice}`, { replayFirst })
}
