import type { NodeResult, Snapshot } from './snapshot.js'

/** A message, and the node that added it. */
interface Turn {
  message: unknown
  nodeId?: string
}

function turnsOf({ conversation, results }: Snapshot): Turn[] {
  const speakers = new Map(results.flatMap(({ nodeId, said = [] }) => said.map((index) => [index, nodeId] as const)))
  return conversation.map((message, index) => ({ message, nodeId: speakers.get(index) }))
}

function placesBySpeaker(turns: Turn[]): Map<string | undefined, number[]> {
  const places = new Map<string | undefined, number[]>()
  for (const [at, { nodeId }] of turns.entries()) if (!places.get(nodeId)?.push(at)) places.set(nodeId, [at])
  return places
}

/** Puts a node's items where its old ones were, else before those of the first node that finished after it. */
function place<Item extends { nodeId?: string }>(
  items: Item[],
  added: Item[],
  nodeId: string,
  later: Set<string | undefined>,
): Item[] {
  const own = items.findIndex((item) => item.nodeId === nodeId)
  const others = items.filter((item) => item.nodeId !== nodeId)
  const at = own >= 0 ? own : others.findIndex((item) => later.has(item.nodeId))
  return at < 0 ? [...others, ...added] : [...others.slice(0, at), ...added, ...others.slice(at)]
}

/**
 * `base` with what one node did: its result, the variables it wrote and the messages it added.
 * This is how a join sees a replayed branch together with its other parents.
 *
 * @param after Any snapshot in which the node has finished, best the one taken right after it.
 * @param order Node ids in the order in which they first finished. It keeps results and messages in that order,
 *   and where two nodes wrote one variable the later one's value stands. Without it the node counts as the last.
 */
export function mergeNode(base: Snapshot, after: Snapshot, nodeId: string, order: readonly string[] = []): Snapshot {
  const finished = after.results.findLast((entry) => entry.nodeId === nodeId)
  if (!finished) return base
  const later = new Set<string | undefined>(order.includes(nodeId) ? order.slice(order.indexOf(nodeId) + 1) : [])
  const overwritten = new Set(base.results.flatMap((entry) => (later.has(entry.nodeId) ? (entry.wrote ?? []) : [])))
  const variables = new Map(Object.entries(base.variables))
  for (const key of finished.wrote ?? []) {
    if (overwritten.has(key)) continue
    if (Object.hasOwn(after.variables, key)) variables.set(key, after.variables[key])
    else variables.delete(key)
  }
  const said = turnsOf(after).filter((turn) => turn.nodeId === nodeId)
  const turns = place(turnsOf(base), said, nodeId, later)
  const places = placesBySpeaker(turns)
  const results = place(base.results, [finished], nodeId, later).map(
    (entry): NodeResult => ({ ...entry, said: places.get(entry.nodeId) ?? [] }),
  )
  return { ...base, variables: Object.fromEntries(variables), conversation: turns.map((turn) => turn.message), results }
}

/** The part of a snapshot that one node contributed, which is all that merging it into another needs. */
export function outcomeIn(snapshot: Snapshot, nodeId: string): Snapshot {
  const entry = snapshot.results.findLast((result) => result.nodeId === nodeId)
  const wrote = new Set(entry?.wrote)
  const conversation = (entry?.said ?? []).map((index) => snapshot.conversation[index])
  return {
    variables: Object.fromEntries(Object.entries(snapshot.variables).filter(([key]) => wrote.has(key))),
    conversation,
    results: entry ? [{ ...entry, said: [...conversation.keys()] }] : [],
  }
}
