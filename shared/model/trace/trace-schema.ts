import { z } from 'zod'
import { costSchema } from './session.js'
import { SPAN_STATUSES, SPAN_TYPES } from './span.js'

const count = z.number().optional()

export const usageSchema = z.object({
  inputTokens: count,
  outputTokens: count,
  totalTokens: count,
  cacheReadTokens: count,
  cacheWriteTokens: count,
  reasoningTokens: count,
  embeddingTokens: count,
})

export const callUsageSchema = usageSchema.extend({
  cacheWrite1hTokens: count,
  inputAudioTokens: count,
  inputImageTokens: count,
  cacheReadAudioTokens: count,
  cacheReadImageTokens: count,
  outputAudioTokens: count,
  outputImageTokens: count,
  webSearches: count,
  hostedToolCalls: count.describe("Calls of the provider's other built-in tools. Their fees are not in the cost."),
  serviceTier: z.string().optional(),
  reportedCost: z.string().optional().describe('US dollars, as the provider or the emitter reported them.'),
  partial: z.boolean().optional().describe('The provider left a count out.'),
})

export const spendSchema = z.object({
  usage: usageSchema.optional().describe('Of this span and everything below it.'),
  cost: costSchema.optional().describe('Of this span and everything below it, in exact decimals by currency.'),
  unpriced_calls: count,
})
export type Spend = z.infer<typeof spendSchema>

const nodeFields = z.object({
  span_id: z.string(),
  parent_id: z.string().optional(),
  missing_parent_id: z.string().optional().describe('The parent it names, if that is absent or closes a cycle.'),
  type: z.enum(SPAN_TYPES),
  name: z.string().optional(),
  node_id: z.string().optional(),
  tool_name: z.string().optional(),
  call_id: z.string().optional(),
  provider: z.string().optional(),
  model: z.string().optional(),
  start_time: z.string().optional(),
  end_time: z.string().optional(),
  step_index: z.number().optional(),
  input: z.unknown().optional(),
  output: z.unknown().optional(),
  reasoning: z.string().optional(),
  payload_summary: z.string().optional(),
  status: z.enum(SPAN_STATUSES).optional(),
  error: z.string().optional(),
  unauthorized: z.boolean().optional(),
  replayed: z.boolean().optional(),
  denied: z
    .boolean()
    .optional()
    .describe('The call was refused its confirmation and did not run, whatever `status` says.'),
  ...spendSchema.shape,
})

/** A span of the execution tree. Empty fields are left out. */
export interface TraceNode extends z.infer<typeof nodeFields> {
  children?: TraceNode[]
}

const traceNodeSchema: z.ZodType<TraceNode> = nodeFields.extend({
  children: z.array(z.lazy(() => traceNodeSchema)).optional(),
})

export const timelineEntrySchema = z.object({
  type: z.string(),
  created_at: z.string(),
  payload: z.record(z.string(), z.unknown()),
})
export type TimelineEntry = z.infer<typeof timelineEntrySchema>

export const traceSchema = z.object({
  job_id: z.string(),
  timeline: z.array(timelineEntrySchema),
  node_durations: z.array(
    z.object({
      node_id: z.string(),
      started_at: z.string().optional(),
      finished_at: z.string().optional(),
      duration_ms: z.number().optional(),
    }),
  ),
  execution_tree: traceNodeSchema,
  steps: z
    .array(
      z.object({
        span_id: z.string(),
        type: z.enum(SPAN_TYPES),
        label: z.string(),
        depth: z.number(),
        start_time: z.string().optional(),
        duration_ms: z.number().optional(),
      }),
    )
    .describe('The tree, depth first.'),
})
export type Trace = z.infer<typeof traceSchema>

export const overviewSchema = z.object({
  id: z.string(),
  goal: z.string(),
  status: z.enum(['pending', 'running', 'waiting', 'completed', 'failed', 'cancelled']),
  created_at: z.string(),
  updated_at: z.string(),
})
export type Overview = z.infer<typeof overviewSchema>

export const progressSchema = z.object({
  completed_node_ids: z.array(z.string()),
  cursor_node: z.string().describe('The node that last started or finished; empty before the first.'),
  phase: z.string().describe("The session's `currentPhase`."),
})
export type Progress = z.infer<typeof progressSchema>
