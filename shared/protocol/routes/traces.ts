import { z } from 'zod'
import { chainSchema } from '../../model/trace/chain-schema.js'
import {
  overviewSchema,
  progressSchema,
  spendSchema,
  timelineEntrySchema,
  traceSchema,
} from '../../model/trace/trace-schema.js'
import { defineRoute, sessionParams } from './route.js'

const aboutSession = { method: 'get', access: 'read', viewers: true, params: sessionParams } as const

export const getJob = defineRoute({
  ...aboutSession,
  path: '/api/jobs/:id',
  summary: "A session's goal and status",
  response: overviewSchema,
})

export const getTrace = defineRoute({
  ...aboutSession,
  path: '/api/jobs/:id/trace',
  summary: "A session's timeline and execution tree",
  response: traceSchema,
})

const STEP = 'must be a whole number that is not negative'

export const getJobState = defineRoute({
  ...aboutSession,
  path: '/api/jobs/:id/replay',
  summary: 'A session as it stood at one step. Nothing is run',
  query: z.object({ step_index: z.coerce.number(STEP).int(STEP).min(0, STEP).optional() }),
  response: z.object({
    job_id: z.string(),
    goal: z.string(),
    read_only: z.literal(true),
    timeline: z.array(timelineEntrySchema),
    current_state: progressSchema,
  }),
})

export const getChain = defineRoute({
  ...aboutSession,
  path: '/api/sessions/:id/chain',
  summary: 'One run as a record, or as a report for a person',
  query: z.object({ format: z.enum(['json', 'text'], 'must be json or text').default('json') }),
  response: chainSchema,
  produces: ['text/plain'],
})

export const getCosts = defineRoute({
  ...aboutSession,
  path: '/api/sessions/:id/costs',
  summary: 'Tokens and cost of each span that has any, with everything below it',
  response: z.object({ spans: z.array(spendSchema.extend({ span_id: z.string() })) }),
})

export const traceRoutes = [getJob, getTrace, getJobState, getChain, getCosts]
