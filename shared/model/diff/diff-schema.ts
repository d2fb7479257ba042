import { z } from 'zod'

/** What can differ in what a node did. Tokens, cost and time are compared too, but are never a divergence. */
const aspectSchema = z.enum(['presence', 'prompts', 'toolCalls', 'replies', 'output', 'status', 'variables'])
export type Aspect = z.infer<typeof aspectSchema>

const excerptSchema = z.object({
  path: z.string().describe('Such as `messages[3].content`. Empty if the values differ at the top.'),
  a: z.string().optional().describe('JSON from shortly before the difference, with … where it is cut.'),
  b: z.string().optional().describe('Like `a`. A side that has nothing there is absent.'),
})
/** The first place at which two values differ. */
export type Excerpt = z.infer<typeof excerptSchema>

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
  denied: z.boolean().optional(),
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

const differenceSchema = z.object({
  aspect: aspectSchema,
  spanA: z.string().optional(),
  spanB: z.string().optional(),
  summary: z.string(),
  excerpt: excerptSchema.optional(),
})

const nodeDiffSchema = z.object({
  nodeId: z.string(),
  label: z.string(),
  change: z
    .enum(['same', 'changed', 'only_a', 'only_b', 'not_replayed'])
    .describe('not_replayed: one session is a replay that left this node out.'),
  differences: z.array(aspectSchema),
  excerpts: z.array(differenceSchema).describe('The first difference in each of those aspects.'),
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
  firstDivergence: differenceSchema.extend({ nodeId: z.string() }).nullable().describe('Null if both did the same.'),
})
export type SessionDiff = z.infer<typeof sessionDiffSchema>
