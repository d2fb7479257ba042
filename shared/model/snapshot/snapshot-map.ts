import type { MonitorEvent } from '../events/event.js'
import { SNAPSHOT_TAKEN } from '../events/event-type.js'
import { asId, asIds, asText } from '../trace/fields.js'
import { readPlanGraph } from '../trace/plan-graph.js'
import { NodeGraph } from './node-graph.js'

/** A snapshot as its event describes it. */
export interface TakenSnapshot {
  id: string
  ts: string
  nodeIds: string[]
  contextRef: string
  sessionId: string
  /** Set if it was taken after this node, not before one. */
  after?: string
  /** It is the result of replaying `after`: an S′. */
  replayed: boolean
}

/** The snapshot that an event announces, if it does. */
export function readTakenSnapshot({ id, type, timestamp, sessionId, data }: MonitorEvent): TakenSnapshot | undefined {
  const contextRef = asText(data.contextRef)
  if (type !== SNAPSHOT_TAKEN || contextRef === undefined) return undefined
  const after = asId(data.afterNodeId)
  const replayed = after !== undefined && data.replayId !== undefined
  return { id, ts: timestamp, nodeIds: asIds(data.nodeIds) ?? [], contextRef, sessionId, after, replayed }
}

/**
 * Where each node would be replayed from, as a pure fold over the snapshots of a session and the results of its
 * replays, in the order of their ids.
 *
 * A replay's result S′ becomes the start of the node's children, and its deeper descendants are cleared.
 * No other node is touched.
 */
export class SnapshotMap {
  readonly graph = new NodeGraph()
  /** Those that a node starts or once started from. */
  readonly snapshots: TakenSnapshot[] = []
  /** Nodes in the order in which they first finished. */
  readonly finishOrder: string[] = []
  readonly #starts = new Map<string, TakenSnapshot>()
  readonly #outcomes = new Map<string, TakenSnapshot>()
  readonly #cleared = new Set<string>()
  readonly #finishedBefore = new Map<string, number>()
  /** Without a plan, a node depends on these: the finished nodes that no other finished node came after. */
  readonly #frontier?: Set<string>

  /** @param workflow The session's plan, if it declared one. */
  constructor(workflow: unknown) {
    const planned = readPlanGraph(workflow)
    for (const { id, dependsOn } of planned) this.graph.add(id, dependsOn)
    if (planned.length === 0) this.#frontier = new Set()
  }

  apply(snapshot: TakenSnapshot): void {
    const { after } = snapshot
    if (after !== undefined) this.#finish(after, snapshot)
    if (after !== undefined && snapshot.replayed) this.#remap(after, snapshot)
    else if (after === undefined || snapshot.nodeIds.length > 0) this.#record(snapshot)
  }

  /** Node id to snapshot. */
  get starts(): ReadonlyMap<string, TakenSnapshot> {
    return this.#starts
  }

  get cleared(): ReadonlySet<string> {
    return this.#cleared
  }

  /** The snapshot taken after a node's latest run or replay. */
  outcomeOf(nodeId: string): TakenSnapshot | undefined {
    return this.#outcomes.get(nodeId)
  }

  /** The nodes that had finished when this one first started, whether or not it depends on them. */
  finishedBefore(nodeId: string): string[] {
    return this.finishOrder.slice(0, this.#finishedBefore.get(nodeId) ?? 0)
  }

  /** For a node that has no snapshot: the ancestors to replay first, which are the nearest that have one. */
  replayFirst(nodeId: string): string[] {
    const visited = new Set([nodeId])
    for (const node of visited) {
      if (node === nodeId || !this.#starts.has(node))
        for (const parent of this.graph.parentsOf(node)) visited.add(parent)
    }
    return [...visited].filter((node) => node !== nodeId && this.#starts.has(node))
  }

  #record(snapshot: TakenSnapshot): void {
    this.snapshots.push(snapshot)
    for (const nodeId of snapshot.nodeIds) {
      this.graph.add(nodeId, [...(this.#frontier ?? [])])
      if (!this.#finishedBefore.has(nodeId)) this.#finishedBefore.set(nodeId, this.finishOrder.length)
      this.#starts.set(nodeId, snapshot)
      this.#cleared.delete(nodeId)
    }
  }

  #finish(nodeId: string, snapshot: TakenSnapshot): void {
    if (!this.#outcomes.has(nodeId)) {
      this.finishOrder.push(nodeId)
      for (const parent of this.graph.parentsOf(nodeId)) this.#frontier?.delete(parent)
      this.#frontier?.add(nodeId)
    }
    this.#outcomes.set(nodeId, snapshot)
  }

  #remap(nodeId: string, result: TakenSnapshot): void {
    const children = this.graph.childrenOf(nodeId)
    const snapshot = { ...result, nodeIds: [...children] }
    this.snapshots.push(snapshot)
    for (const descendant of this.graph.descendantsOf(nodeId)) {
      this.#starts.delete(descendant)
      this.#cleared.add(descendant)
    }
    for (const child of children) {
      this.#starts.set(child, snapshot)
      this.#cleared.delete(child)
    }
  }
}
