import { z } from 'zod'
import { defineRoute } from './route.js'

const MAX_EVENTS = 1000

export const langfuseScoreSchema = z.object({
  id: z.string().nullish(),
  traceId: z.string('must name the run: a score of a Langfuse session or dataset run is not supported'),
  observationId: z.string().nullish(),
  name: z.string('must be text'),
  value: z.union([z.number(), z.boolean(), z.string()], 'must be a number or text'),
  dataType: z.string().nullish(),
  comment: z.string().nullish(),
  source: z.string().nullish(),
})

export const postLangfuseScore = defineRoute({
  method: 'post',
  path: '/api/public/scores',
  summary: "Score a run in Langfuse's format. The key may be the password of Basic authentication",
  access: 'ingest',
  body: langfuseScoreSchema,
  response: z.object({ id: z.string() }),
})

const outcome = z.object({ id: z.string(), status: z.number() })

export const postLangfuseBatch = defineRoute({
  method: 'post',
  path: '/api/public/ingestion',
  summary: "Take the batches in which Langfuse's clients send scores. Events other than score-create are refused",
  access: 'ingest',
  largeBody: true,
  body: z.object({
    batch: z
      .array(z.object({ id: z.string(), type: z.string(), body: z.unknown() }))
      .max(MAX_EVENTS, `must have at most ${MAX_EVENTS} events`),
  }),
  response: z.object({ successes: z.array(outcome), errors: z.array(outcome.extend({ message: z.string() })) }),
})
