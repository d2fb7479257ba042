import type { PlannedNode } from '../../model/snapshot/plan-nodes.js'
import type { Recording } from '../../model/snapshot/recording.js'
import type { Snapshot } from '../../model/snapshot/snapshot.js'

export const REPLAY_JOB = 'replay'
export const REPLAY_JOB_VERSION = 1

/** The events that tell how a replay stands, all in the replay's own session. */
export const REPLAY_REQUESTED = 'replay_requested'
export const REPLAY_STARTED = 'replay_started'
export const REPLAY_COMPLETED = 'replay_completed'
export const REPLAY_FAILED = 'replay_failed'

export interface ReplayNode extends PlannedNode {
  /** What to use in place of the agent's own, for this node. */
  systemPrompt?: string
  model?: string
}

/** Everything that a worker needs for a replay. It reads nothing else from Tracewire. */
export interface ReplayJob {
  version: typeof REPLAY_JOB_VERSION
  replayId: string
  /** Where the first step starts. */
  snapshot: Snapshot
  /** What the nodes in `joins` did when they last ran, for those that this replay does not run. */
  outcomes: { nodeId: string; snapshot: Snapshot }[]
  finishOrder: string[]
  steps: ReplayNode[]
  /** The commands that may be injected. */
  recording: Recording
  /** Set before the first step. */
  variables?: Record<string, unknown>
  toolResults?: Record<string, unknown>
  fresh?: boolean
  allowTools?: string[]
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
