import { z } from 'zod'
import { jsonObjectSchema } from '../events/message.js'

const id = z.string().min(1).max(1024)

export const replayRequestSchema = z
  .strictObject({
    nodeId: id.optional().describe("A node's id, or its name if no other node has it."),
    stepIndex: z.number().int().min(0).optional().describe('In place of nodeId: the node that this step belongs to.'),
    from: id
      .optional()
      .describe('The span id of a model or tool call. Calls before it are injected, and edits apply from it on.'),
    cascade: z.boolean().optional().describe("Go on through the node's descendants. With from, the default is true."),
    variables: jsonObjectSchema.optional().describe("Set over the snapshot's variables."),
    systemPrompt: z.string().optional(),
    model: z.string().min(1).optional(),
    toolResults: jsonObjectSchema
      .optional()
      .describe("A tool's name or a call's id to the result that it gives, without running."),
    fresh: z.boolean().optional().describe('Ask the model even where its input is unchanged.'),
    allowTools: z.array(z.string()).optional().describe('Tools that may run when no recorded call matches.'),
    rerunTools: z
      .array(z.string())
      .optional()
      .describe('Tools to run although a record matches. One that is not readOnly must be in allowTools too.'),
    base: z
      .enum(['latest', 'recording'])
      .optional()
      .describe("latest, the default: the snapshot map. recording: the first run's snapshots; the map is left alone."),
    strict: z.boolean().optional().describe('Nothing runs live. A call with no record fails with not_recorded.'),
  })
  .refine(
    ({ nodeId, stepIndex, from }) => [nodeId, stepIndex, from].filter((start) => start !== undefined).length <= 1,
    'give only one of from, nodeId or stepIndex, or none for the whole session',
  )
  .refine(
    ({ strict, fresh, rerunTools }) => !strict || !(fresh || rerunTools?.length),
    'strict runs nothing live, so it cannot go with fresh or rerunTools',
  )
export type ReplayRequest = z.infer<typeof replayRequestSchema>
