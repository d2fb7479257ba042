import { mergeNode, outcomeIn } from '../../../shared/model/snapshot/merge-node.js'
import type { Snapshot } from '../../../shared/model/snapshot/snapshot.js'
import type { TakenSnapshot } from '../../../shared/model/snapshot/snapshot-map.js'
import { readable } from '../../../shared/model/snapshot/tagged.js'
import type { Fields } from '../../../shared/model/trace/fields.js'
import type { SnapshotReader } from '../../../shared/server/history/snapshot-reader.js'

/** The snapshots around a node's latest run in one session. */
export interface Bracket {
  before?: TakenSnapshot
  after?: TakenSnapshot
}

/** A node's state for a person to read. `after` is absent until the node has finished. */
export interface NodeState {
  before: Fields
  after?: Fields
  messages: unknown[]
  result?: unknown
}

/** By node, in order of first appearance. */
export function bracketNodes(snapshots: readonly TakenSnapshot[]): Map<string, Bracket> {
  const brackets = new Map<string, Bracket>()
  for (const snapshot of snapshots) {
    const { after, nodeIds, replayed } = snapshot
    if (after !== undefined) brackets.set(after, { ...brackets.get(after), after: snapshot })
    if (!replayed) for (const nodeId of nodeIds) brackets.set(nodeId, { before: snapshot })
  }
  if (snapshots.some(({ after }) => after !== undefined)) return brackets
  // A producer that only takes snapshots before nodes: the next one shows what a node left behind.
  const next = new Map(snapshots.map((snapshot, index) => [snapshot, snapshots[index + 1]]))
  for (const bracket of brackets.values()) bracket.after = bracket.before && next.get(bracket.before)
  return brackets
}

/** The variables of a snapshot as plain JSON. */
export function readableVariables({ variables }: Snapshot): Fields {
  return Object.fromEntries(Object.entries(variables).map(([key, value]) => [key, readable(value)]))
}

/** What one node changed, without what a parallel sibling did meanwhile. Undefined if its snapshot cannot be read. */
export async function readNodeState(
  reader: SnapshotReader,
  nodeId: string,
  bracket: Bracket | undefined,
): Promise<NodeState | undefined> {
  const before = await reader.readIfThere(bracket?.before)
  if (!before) return undefined
  const state = { before: readableVariables(before), messages: [] }
  const after = await reader.readIfThere(bracket?.after)
  if (!after) return state
  const outcome = outcomeIn(after, nodeId)
  const attributed = outcome.results.length > 0
  const messages = attributed ? outcome.conversation : after.conversation.slice(before.conversation.length)
  return {
    ...state,
    after: readableVariables(
      attributed ? mergeNode({ ...before, conversation: [], results: [] }, outcome, nodeId) : after,
    ),
    messages: messages.map(readable),
    result: readable(outcome.results[0]?.result),
  }
}
