import { z } from 'zod'
import { sessionStatusSchema } from '../events/event.js'

/** Exact decimals by currency, such as `{ "USD": "0.000915" }`. */
export const costSchema = z.record(z.string(), z.string()).describe('Exact decimals by currency.')

export const tokenCounts = {
  inputTokens: z.number().describe('Includes cached tokens.'),
  outputTokens: z.number().describe('Includes reasoning.'),
  totalTokens: z.number(),
  cacheReadTokens: z.number(),
  cacheWriteTokens: z.number(),
  reasoningTokens: z.number(),
}

export const resourcesSchema = z.object({
  ...tokenCounts,
  embeddingTokens: z.number().optional().describe('Apart from the other counts. Absent if nothing was embedded.'),
  llmCalls: z.number(),
  toolCalls: z.number(),
  errors: z.number(),
  durationMs: z.number(),
  cost: costSchema,
  unpricedCalls: z.number().describe('Calls whose cost is missing from `cost`, in whole or in part.'),
})
export type Resources = z.infer<typeof resourcesSchema>

const phaseSchema = z.enum(['planning', 'executing', 'waiting', 'completed', 'error', 'aborted'])
export type Phase = z.infer<typeof phaseSchema>

const snapshotEntrySchema = z.object({
  id: z.string(),
  ts: z.string(),
  nodeIds: z.array(z.string()),
  contextRef: z.string(),
})
export type SnapshotEntry = z.infer<typeof snapshotEntrySchema>

export const sessionSchema = z.object({
  id: z.string(),
  status: sessionStatusSchema,
  currentPhase: phaseSchema,
  startTime: z.string(),
  endTime: z.string().optional(),
  lastEventTime: z.string().describe('The latest time that any event reported.'),
  workflow: z.unknown().optional().describe('The latest `agentTree` or `task_graph`.'),
  metadata: z.record(z.string(), z.unknown()),
  app: z.string().optional(),
  userId: z.string().optional(),
  agentId: z.string().optional(),
  agentName: z.string().optional(),
  conversationId: z.string().optional(),
  environment: z.string().optional().describe('Where it ran, such as `production`.'),
  release: z.string().optional().describe('The version of the application.'),
  tags: z.array(z.string()).optional().describe('Sorted, at most 100.'),
  input: z.string().optional().describe('The first 500 characters of the input or goal.'),
  replayOf: z.string().optional().describe('The session that this one replays.'),
  stale: z.boolean().optional().describe('Unfinished, and silent for too long.'),
  stoppable: z.boolean().optional().describe('Unfinished, and its producer listens for a request to stop.'),
  stopRequested: z.boolean().optional().describe('Asked to stop, and not yet ended.'),
  stopReason: z.string().optional().describe('Why it was asked to stop, or why a stop or a budget ended it.'),
  eventCount: z.number(),
  lastEventId: z.string(),
  snapshots: z.array(snapshotEntrySchema),
  resources: resourcesSchema,
})

/** One task, summed up. */
export type Session = z.infer<typeof sessionSchema>
