import { z } from 'zod'

/** What can differ in what a node did. Tokens, cost and time are compared too, but are never a divergence. */
const aspectSchema = z.enum(['presence', 'prompts', 'toolCalls', 'replies', 'output', 'status', 'variables'])
export type Aspect = z.infer<typeof aspectSchema>

const measuresSchema = z.object({
  tokens: z.number().optional(),
  cost: z.record(z.string(), z.string()).describe('Currency to exact decimal.'),
  durationMs: z.number().optional(),
})
export type Measures = z.infer<typeof measuresSchema>

const callSchema = z.object({
  spanId: z.string(),
  name: z.string().optional().describe('The tool or the model.'),
  input: z.unknown().optional(),
  output: z.unknown().optional(),
  error: z.string().optional(),
  replayed: z.boolean().optional(),
})
export type Call = z.infer<typeof callSchema>

const sideSchema = measuresSchema.extend({
  spanId: z.string(),
  status: z.string().optional(),
  prompts: z.array(callSchema).describe('Its model calls, in order.'),
  toolCalls: z.array(callSchema),
  output: z.unknown().optional(),
  error: z.string().optional(),
})
export type Side = z.infer<typeof sideSchema>

const nodeDiffSchema = z.object({
  nodeId: z.string(),
  label: z.string(),
  change: z
    .enum(['same', 'changed', 'only_a', 'only_b', 'not_replayed'])
    .describe('not_replayed: one session is a replay that left this node out.'),
  differences: z.array(aspectSchema),
  a: sideSchema.optional(),
  b: sideSchema.optional(),
  variables: z
    .array(z.object({ key: z.string(), a: z.unknown().optional(), b: z.unknown().optional() }))
    .describe('Those that differ once the node has run.'),
  delta: measuresSchema.optional().describe('b minus a.'),
})
export type NodeDiff = z.infer<typeof nodeDiffSchema>

const totalsSchema = measuresSchema.extend({ sessionId: z.string(), status: z.string() })

export const sessionDiffSchema = z.object({
  a: totalsSchema,
  b: totalsSchema,
  delta: measuresSchema.describe('b minus a.'),
  nodes: z.array(nodeDiffSchema),
  firstDivergence: z
    .object({
      nodeId: z.string(),
      aspect: aspectSchema,
      spanA: z.string().optional(),
      spanB: z.string().optional(),
      summary: z.string(),
    })
    .nullable()
    .describe('Null if both did the same.'),
})
export type SessionDiff = z.infer<typeof sessionDiffSchema>
