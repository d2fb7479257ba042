import { z } from 'zod'
import { stoppedAtSchema } from '../../model/replay/answer.js'
import { replayRequestSchema } from '../../model/replay/request.js'
import { costSchema } from '../../model/trace/session.js'
import { givenNameSchema, pageQuery } from './datasets.js'
import { defineRoute } from './route.js'

const MAX_VARIANTS = 10
/** How much of an input or an output a result shows. */
export const PREVIEW_LENGTH = 2000

// A call's id and a step's index mean something in one run only.
const edits = z.object(replayRequestSchema.shape).omit({ from: true, stepIndex: true, base: true }).shape

const variantSchema = z
  .strictObject({ name: givenNameSchema, ...edits })
  .refine(
    ({ strict, fresh, rerunTools }) => !strict || !(fresh || rerunTools?.length),
    'strict runs nothing live, so it cannot go with fresh or rerunTools',
  )

/** A name, and the edits of a replay. */
export type Variant = z.infer<typeof variantSchema>

const experimentRequestSchema = z
  .strictObject({
    dataset: givenNameSchema,
    name: givenNameSchema.optional(),
    variants: z
      .array(variantSchema)
      .min(1)
      .max(MAX_VARIANTS)
      .refine((all) => new Set(all.map(({ name }) => name)).size === all.length, 'must have different names')
      .describe('The first is the baseline.'),
    scorers: z.array(givenNameSchema).max(20).optional().describe('Default: all that a running worker has.'),
    concurrency: z.int().min(1).max(64).default(4).describe('How many runs may be under way at once.'),
    agent: givenNameSchema.optional().describe('For items that have only an input and name no agent.'),
    app: givenNameSchema.optional().describe('For items that have only an input and name no app.'),
    allowSideEffects: z.boolean().optional().describe("Confirms that a variant's allowTools may run for every item."),
  })
  .refine(
    ({ variants, allowSideEffects }) => allowSideEffects || variants.every(({ allowTools }) => !allowTools?.length),
    'allowTools would let those tools really run for every item. Give their results in toolResults, or confirm with allowSideEffects',
  )
export type ExperimentRequest = z.infer<typeof experimentRequestSchema>

const variantSummarySchema = z.object({
  name: z.string(),
  items: z.number(),
  completed: z.number(),
  failed: z.number().describe('Includes `stopped`.'),
  stopped: z.number().describe('At a call that has no record and may not run, such as a new side effect.'),
  cancelled: z.number(),
  regressions: z.number().describe('Items that did worse than in the baseline.'),
  scores: z.record(z.string(), z.number()).describe('The mean of each score, over the runs that have a value.'),
  unscored: z.record(z.string(), z.number()).describe('By scorer, the completed runs that it failed to score.'),
  cost: costSchema.describe('The sum over its runs. An injected call costs nothing.'),
  unpricedCalls: z.number(),
  latencyMs: z.number().nullable().describe('The mean over its completed runs, without time in the queue.'),
})
export type VariantSummary = z.infer<typeof variantSummarySchema>

const experimentSchema = z.object({
  id: z.string(),
  name: z.string().optional(),
  dataset: z.string(),
  status: z.enum(['running', 'completed', 'cancelled']),
  createdAt: z.string(),
  finishedAt: z.string().optional(),
  total: z.number().describe('Items times variants.'),
  done: z.number(),
  waiting: z.string().optional().describe('Why it is not getting on, such as a missing worker.'),
  scorers: z.array(z.string()),
  variants: z.array(variantSummarySchema),
})
export type Experiment = z.infer<typeof experimentSchema>

const resultScoreSchema = z.object({
  value: z.number().optional(),
  label: z.string().optional(),
  comment: z.string().optional(),
  error: z.string().optional().describe('Why the scorer gave no score.'),
})
export type ResultScore = z.infer<typeof resultScoreSchema>

const resultSchema = z.object({
  variant: z.string(),
  state: z.enum(['pending', 'running', 'scoring', 'completed', 'stopped', 'failed', 'cancelled']),
  sessionId: z.string().optional().describe('Its run, once it has started.'),
  output: z.string().optional().describe(`The first ${PREVIEW_LENGTH} characters.`),
  scores: z.record(z.string(), resultScoreSchema),
  cost: costSchema,
  latencyMs: z.number().optional(),
  regression: z.boolean().describe('The baseline completed, and this did not or has a lower score.'),
  code: z.string().optional(),
  reason: z.string().optional(),
  stoppedAt: stoppedAtSchema.optional(),
})

/** How one item did in one variant. */
export type ExperimentResult = z.infer<typeof resultSchema>

const comparedItemSchema = z.object({
  itemId: z.string(),
  sessionId: z.string().optional().describe('The run that the item was made from.'),
  recordingId: z.string().optional().describe("The item's copy of it, to diff a result's run against."),
  input: z.string().optional().describe(`The first ${PREVIEW_LENGTH} characters.`),
  expected: z.string().optional().describe(`The first ${PREVIEW_LENGTH} characters.`),
  regression: z.boolean(),
  results: z.array(resultSchema).describe('In the order of the variants.'),
})
export type ComparedItem = z.infer<typeof comparedItemSchema>

const params = z.object({ id: givenNameSchema })

export const startExperiment = defineRoute({
  method: 'post',
  path: '/api/experiments',
  summary: 'Run every item of a dataset in every variant',
  access: 'control',
  largeBody: true,
  body: experimentRequestSchema,
  response: z.object({ id: z.string() }),
  status: 202,
})

export const listExperiments = defineRoute({
  method: 'get',
  path: '/api/experiments',
  summary: 'List the experiments, newest first',
  access: 'read',
  query: pageQuery.extend({ limit: pageQuery.shape.limit.unwrap().default(20), dataset: givenNameSchema.optional() }),
  response: z.object({ experiments: z.array(experimentSchema), total: z.number() }),
})

export const getExperiment = defineRoute({
  method: 'get',
  path: '/api/experiments/:id',
  summary: "An experiment's progress, and the figures of each variant",
  access: { any: ['read', 'control'] },
  params,
  query: z.object({
    wait: z.coerce.number().min(0).max(60).optional().describe('Seconds to wait for it to end.'),
  }),
  response: experimentSchema,
})

export const listExperimentResults = defineRoute({
  method: 'get',
  path: '/api/experiments/:id/results',
  summary: "Each item's results by variant: regressions first, the worst at the top, then items that did not complete",
  access: 'read',
  params,
  query: pageQuery,
  response: z.object({ items: z.array(comparedItemSchema), total: z.number() }),
})

export const cancelExperiment = defineRoute({
  method: 'post',
  path: '/api/experiments/:id/cancel',
  summary: 'Start no more runs, and stop those under way',
  access: 'control',
  params,
  response: experimentSchema,
  status: 202,
})

export const deleteExperiment = defineRoute({
  method: 'delete',
  path: '/api/experiments/:id',
  summary: 'Delete an experiment, with its runs',
  access: 'control',
  params,
  status: 204,
})

export const experimentRoutes = [
  startExperiment,
  listExperiments,
  getExperiment,
  listExperimentResults,
  cancelExperiment,
  deleteExperiment,
]
