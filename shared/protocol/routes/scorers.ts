import { z } from 'zod'
import { sessionIdSchema } from '../../model/events/message.js'
import { sessionFilterSchema } from './find.js'
import { defineRoute, sessionParams } from './route.js'
import { scoreNameSchema } from './scores.js'

export const MAX_RUNS_TO_SCORE = 10_000

export const scorerNameSchema = scoreNameSchema
export const sampleRateSchema = z.number().min(0).max(1)
const scorerParams = z.object({ name: scorerNameSchema })

export const SCORING_STATUSES = ['pending', 'running', 'scored', 'failed', 'no_worker'] as const
export type ScoringStatus = (typeof SCORING_STATUSES)[number]

const scoringSchema = z.object({
  scorer: z.string(),
  sessionId: z.string(),
  status: z.enum(SCORING_STATUSES),
  error: z.object({ code: z.string(), message: z.string() }).optional().describe('Why there is no score.'),
  traceIds: z.array(z.string()).describe("The sessions that hold the scorer's own model calls."),
  requestedAt: z.string(),
})
/** One scorer's work on one run. */
export type Scoring = z.infer<typeof scoringSchema>

const scorerSchema = z.object({
  name: z.string(),
  sampleRate: z.number(),
  hasWorker: z.boolean(),
  runs: z.record(z.enum(SCORING_STATUSES), z.number()).describe('How many runs are in each state.'),
  lastError: scoringSchema.optional().describe('The latest run that got no score.'),
})
export type Scorer = z.infer<typeof scorerSchema>

export const announceScorer = defineRoute({
  method: 'post',
  path: '/api/scorers',
  summary: 'As a worker, say that it has a scorer, and which share of the runs that finish from now on it scores',
  access: 'control',
  body: z.object({ name: scorerNameSchema, sampleRate: sampleRateSchema }),
  response: z.object({}),
})

export const listScorers = defineRoute({
  method: 'get',
  path: '/api/scorers',
  summary: 'The scorers that workers have announced, and how they are doing',
  access: 'read',
  response: z.object({ scorers: z.array(scorerSchema) }),
})

export const deleteScorer = defineRoute({
  method: 'delete',
  path: '/api/scorers/:name',
  summary: 'Forget a scorer until a worker announces it again. Its scores stay',
  access: 'control',
  params: scorerParams,
  status: 204,
})

export const runScorer = defineRoute({
  method: 'post',
  path: '/api/scorers/:name/runs',
  summary: `Score the finished runs that match a filter, at most ${MAX_RUNS_TO_SCORE}. 503 if no worker has the scorer`,
  access: 'control',
  params: scorerParams,
  body: z.strictObject({
    filter: sessionFilterSchema.strict().default({}).describe('The filters of the list.'),
    sessionId: sessionIdSchema.optional().describe('This one run, in place of a filter.'),
    again: z.boolean().default(false).describe('Also the runs that it has scored already.'),
  }),
  response: z.object({ matched: z.number(), queued: z.number() }),
  status: 202,
})

export const listScorings = defineRoute({
  method: 'get',
  path: '/api/sessions/:id/scorers',
  summary: "The state of each scorer's work on a run, with the reason if it gave no score",
  access: 'read',
  params: sessionParams,
  response: z.object({ scorers: z.array(scoringSchema) }),
})

export const scorerRoutes = [announceScorer, listScorers, deleteScorer, runScorer, listScorings]
