import { z } from 'zod'

const counts = z.object({ model: z.number(), tool: z.number().describe('Tools and bare commands.') })
const callCountsSchema = z
  .object({ injected: counts, live: counts })
  .describe('How many calls were answered from the record or from toolResults, and how many ran.')
export type CallCounts = z.infer<typeof callCountsSchema>

export const inheritedSchema = z.object({
  replayId: z.string(),
  nodeId: z.string(),
  edited: z.array(z.string()),
  variables: z.array(z.string()).optional().describe('Their names.'),
  toolResults: z.array(z.string()).optional().describe('Their keys.'),
  model: z.string().optional(),
})
export type Inherited = z.infer<typeof inheritedSchema>

export const stoppedAtSchema = z
  .object({
    id: z.string().describe("As a key of toolResults, it gives this tool call's result in the next replay."),
    kind: z.enum(['model', 'tool']),
    name: z.string(),
    args: z.unknown().optional().describe("A tool's arguments."),
    nodeId: z.string().optional(),
  })
  .describe('The call that the replay could neither inject nor run.')
export type StoppedAt = z.infer<typeof stoppedAtSchema>

export const replayStartedSchema = z.object({
  replayId: z.string(),
  sessionId: z.string().describe('The new session.'),
  snapshotId: z.string(),
  unrestorable: z
    .array(z.object({ path: z.string(), reason: z.string() }))
    .optional()
    .describe('Values of the snapshot that will not come back as they were.'),
  skipped: z
    .array(z.object({ nodeId: z.string(), reason: z.string() }))
    .optional()
    .describe('Descendants that a cascade cannot run.'),
})
export type ReplayStarted = z.infer<typeof replayStartedSchema>

export const replaySchema = replayStartedSchema.extend({
  replayOf: z.string(),
  nodeId: z.string().describe('The node that ran first.'),
  from: z.string().optional(),
  cascade: z.boolean(),
  edited: z
    .array(z.string())
    .describe('Which of variables, systemPrompt, model, toolResults, fresh and rerunTools were given.'),
  allowTools: z.array(z.string()).optional(),
  rerunTools: z.array(z.string()).optional(),
  base: z.enum(['latest', 'recording']).optional(),
  strict: z.boolean().optional(),
  calls: callCountsSchema,
  inherited: z.array(inheritedSchema).describe('The edits of earlier replays that are in force.'),
  warnings: z.array(z.string()).describe('Such as an edit that matched nothing.'),
  reachedEnd: z.boolean().describe('It has completed, and no part of the run is left after it.'),
  stoppedAt: stoppedAtSchema.optional(),
  status: z.enum(['queued', 'running', 'completed', 'failed']),
  requestedAt: z.string(),
  finishedAt: z.string().optional(),
  nodes: z.array(z.object({ nodeId: z.string(), result: z.unknown().optional() })).describe('Those finished so far.'),
  result: z.unknown().optional().describe('The result of the last node, once completed.'),
  reason: z.string().optional().describe('Why it failed, and what to do.'),
  code: z.string().optional(),
})
export type Replay = z.infer<typeof replaySchema>
