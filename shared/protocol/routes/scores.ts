import { z } from 'zod'
import { sessionIdSchema } from '../../model/events/message.js'
import { storableText } from '../../model/events/storable.js'
import { postLangfuseBatch, postLangfuseScore } from './langfuse.js'
import { defineRoute, sessionParams } from './route.js'

const SCORE_SOURCES = ['human', 'model', 'code'] as const
export const MAX_LABEL_LENGTH = 200
export const MAX_COMMENT_LENGTH = 10_000
/** Sums of such values stay finite. */
const MAX_VALUE = 1e15

const text = (max: number): z.ZodString =>
  z.string('must be text').max(max, `must be at most ${max} characters`).overwrite(storableText)
const name = (max: number): z.ZodString => text(max).min(1, 'must not be empty')

export const scoreNameSchema = name(200)
const scoreIdSchema = name(256)

/** A score as it is given. */
export const newScoreSchema = z
  .object({
    sessionId: sessionIdSchema,
    spanId: name(1024).optional().describe('The step. Without it the score is of the whole run.'),
    name: scoreNameSchema,
    value: z.number('must be a number').min(-MAX_VALUE).max(MAX_VALUE).optional(),
    label: name(MAX_LABEL_LENGTH).optional(),
    comment: text(MAX_COMMENT_LENGTH).optional(),
    source: z.enum(SCORE_SOURCES).optional().describe('Default `code`.'),
    id: scoreIdSchema.optional().describe('Replaces the score of this run that has the same id.'),
    author: name(256).optional().describe("Who gave it. Default: the key's name."),
    createdAt: z.iso
      .datetime({ offset: true })
      .refine((time) => time >= '1970' && time < '9999', 'must be from 1970 to 9998')
      .optional()
      .describe('When it was given. Default: now.'),
  })
  .refine(({ value, label, comment }) => value !== undefined || label || comment, 'give a value, a label or a comment')
export type NewScore = z.infer<typeof newScoreSchema>

const scoreSchema = z.object({
  id: z.string(),
  sessionId: z.string(),
  spanId: z.string().optional(),
  name: z.string(),
  value: z.number().optional(),
  label: z.string().optional(),
  comment: z.string().optional(),
  source: z.enum(SCORE_SOURCES),
  author: z.string().optional(),
  createdAt: z.string(),
})
export type Score = z.infer<typeof scoreSchema>

export const createScore = defineRoute({
  method: 'post',
  path: '/api/scores',
  summary: 'Score a run or one of its steps. The run need not have arrived yet.',
  access: { any: ['ingest', 'control'] },
  scoringViewers: true,
  body: newScoreSchema,
  response: scoreSchema,
  status: 201,
})

export const listScores = defineRoute({
  method: 'get',
  path: '/api/sessions/:id/scores',
  summary: "The scores of a run and its steps, oldest first. A viewer token sees only its user's own.",
  access: 'read',
  viewers: true,
  params: sessionParams,
  response: z.object({ scores: z.array(scoreSchema) }),
})

export const deleteScore = defineRoute({
  method: 'delete',
  path: '/api/sessions/:id/scores/:scoreId',
  summary: 'Delete a score',
  access: 'control',
  params: sessionParams.extend({ scoreId: scoreIdSchema }),
  status: 204,
})

export const scoreRoutes = [createScore, listScores, deleteScore, postLangfuseScore, postLangfuseBatch]
