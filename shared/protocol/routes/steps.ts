import { z } from 'zod'
import { costSchema } from '../../model/trace/session.js'
import { SPAN_STATUSES, SPAN_TYPES } from '../../model/trace/span.js'
import { usageSchema } from '../../model/trace/trace-schema.js'
import { defineRoute, pageLimit, sessionParams } from './route.js'

const outlineStepSchema = z.object({
  spanId: z.string(),
  parentId: z.string().nullable().describe('Null for the root.'),
  type: z.enum(SPAN_TYPES),
  name: z.string(),
  status: z.enum([...SPAN_STATUSES, 'denied']),
  startTime: z.string(),
  durationMs: z.number().optional(),
  tokens: usageSchema.optional().describe('Of this step and everything below it.'),
  cost: costSchema.optional().describe('Of this step and everything below it, in exact decimals by currency.'),
  unpricedCalls: z.number().optional().describe('Calls that `cost` leaves out because they have no price.'),
  replayed: z.boolean().optional().describe('Its result was injected from a recording.'),
  preview: z.string().optional().describe("The start of its error, of a node's result, or of the run's input."),
})
export type OutlineStep = z.infer<typeof outlineStepSchema>

const stepSchema = outlineStepSchema.extend({
  provider: z.string().optional(),
  model: z.string().optional(),
  error: z.string().optional(),
  input: z.unknown().optional(),
  output: z.unknown().optional().describe('Without one, the text streamed so far.'),
  reasoning: z.string().optional(),
  newMessages: z
    .array(z.unknown())
    .optional()
    .describe('Of a model call: the messages that the call before it in the same history did not have.'),
  previousSpanId: z.string().optional().describe('That earlier call, if there is one.'),
})
export type Step = z.infer<typeof stepSchema>

export const getOutline = defineRoute({
  method: 'get',
  path: '/api/sessions/:id/outline',
  summary: "A page of a session's steps, depth first, without their content",
  access: 'read',
  viewers: true,
  params: sessionParams,
  query: z.object({
    cursor: z
      .string()
      .regex(/^\d{1,9}$/, 'not a nextCursor of this route')
      .optional(),
    limit: pageLimit(1000),
  }),
  response: z.object({ steps: z.array(outlineStepSchema), nextCursor: z.string().nullable() }),
})

export const getStep = defineRoute({
  method: 'get',
  path: '/api/sessions/:id/steps/:spanId',
  summary: 'One step with its input and output',
  access: 'read',
  viewers: true,
  params: sessionParams.extend({ spanId: z.string().min(1) }),
  response: stepSchema,
})

export const stepRoutes = [getOutline, getStep]
