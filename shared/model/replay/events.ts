import { z } from 'zod'
import { inheritedSchema, replayStartedSchema, stoppedAtSchema } from './answer.js'

/** The events that tell how a replay stands, all in the replay's own session. */
export const REPLAY_REQUESTED = 'replay_requested'
export const REPLAY_STARTED = 'replay_started'
export const REPLAY_REPORTED = 'replay_reported'
export const REPLAY_COMPLETED = 'replay_completed'
export const REPLAY_FAILED = 'replay_failed'

const names = z.array(z.string()).optional()

const nodeEditsSchema = z.object({
  nodeId: z.string(),
  systemPrompt: z.string().optional(),
  model: z.string().optional(),
  /** How many of the node's model calls come before the two edits apply. */
  editsAfter: z.number().optional(),
})
/** What a node uses in place of the agent's own. */
export type NodeEdits = z.infer<typeof nodeEditsSchema>

export const requestedSchema = z.object({
  version: z.literal(1),
  replayId: z.string(),
  replayOf: z.string(),
  nodeId: z.string(),
  from: z.string().optional(),
  snapshotId: z.string(),
  cascade: z.boolean(),
  edited: z.array(z.string()),
  variableNames: names,
  toolResultKeys: names,
  allowTools: names,
  rerunTools: names,
  base: z.enum(['latest', 'recording']).optional(),
  strict: z.boolean().optional(),
  steps: z.array(nodeEditsSchema),
  /** The node whose result is the replay's, if not the last step. */
  resultOf: z.string().optional(),
  /** The first run ended early and had declared no graph, so it may have nodes that nobody knows of. */
  openEnded: z.boolean().optional(),
  /** No part of the run is left once the steps have run. */
  reachesEnd: z.boolean().optional(),
  inherited: z.array(inheritedSchema).optional(),
  warnings: names,
  skipped: replayStartedSchema.shape.skipped,
  unrestorable: replayStartedSchema.shape.unrestorable,
})
/** The payload of `replay_requested`. It leaves out edited variables' values, which may stand in for secrets. */
export type Requested = z.infer<typeof requestedSchema>

export const reportSchema = z.object({
  warnings: z.array(z.string()),
  stoppedAt: stoppedAtSchema.optional(),
  /** For a strict replay that stopped: the recorded call that was due, and the input that came in its place. */
  divergence: z.object({ commandId: z.string(), input: z.unknown().optional() }).optional(),
})
/** The payload of `replay_reported`: what only the worker knows. */
export type Report = z.infer<typeof reportSchema>
