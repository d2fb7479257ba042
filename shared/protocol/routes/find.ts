import { z } from 'zod'
import { SESSION_STATUSES } from '../../model/events/event.js'
import { readTimestamp } from '../../model/events/timestamp.js'
import { costSchema, sessionSchema, tokenCounts } from '../../model/trace/session.js'
import { defineRoute } from './route.js'

export const MAX_SEARCH_LENGTH = 500

const STATUS_FILTERS: readonly string[] = [...SESSION_STATUSES, 'stale']
const DATE = /^\d{4}-\d\d-\d\d$/
const DAY_MS = 86_400_000

/** The epoch milliseconds of a `from` or `to` filter. A date alone covers its whole day in UTC. */
export function readTimeFilter(text: string, bound: 'from' | 'to'): number | undefined {
  // A "+" that was not escaped in the URL arrives as a space.
  if (!DATE.test(text)) return readTimestamp(text.replace(/ (\d\d:?\d\d)$/, '+$1'))
  const midnight = readTimestamp(`${text}T00:00:00Z`)
  return midnight !== undefined && bound === 'to' ? midnight + DAY_MS - 1 : midnight
}

const time = (bound: 'from' | 'to'): z.ZodOptional<z.ZodString> =>
  z
    .string()
    .refine(
      (text) => readTimeFilter(text, bound) !== undefined,
      'must be an RFC 3339 time, a date, or epoch milliseconds',
    )
    .optional()

const limit = (fallback: number): z.ZodDefault<z.ZodCoercedNumber> => {
  const message = 'must be a whole number from 1 to 1000'
  return z.coerce.number(message).int(message).min(1, message).max(1000, message).default(fallback)
}

const oneOf = <const T extends readonly [string, ...string[]]>(values: T): z.ZodEnum<{ [K in T[number]]: K }> =>
  z.enum(values, `must be one of ${values.join(', ')}`)

/** The filters that the list, the statistics and the export share. All that are given must hold. */
export const sessionFilterSchema = z.object({
  userId: z.string().optional(),
  agentId: z.string().optional(),
  conversationId: z.string().optional(),
  app: z.string().optional(),
  replayOf: z.string().optional(),
  status: z
    .string()
    .refine(
      (text) => text.split(',').every((status) => STATUS_FILTERS.includes(status)),
      `must be one of ${STATUS_FILTERS.join(', ')}, or several joined by commas`,
    )
    .optional()
    .describe(`One of ${STATUS_FILTERS.join(', ')}, or several joined by commas.`),
  model: z.string().optional().describe('Sessions that called this model.'),
  tool: z.string().optional().describe('Sessions that called this tool.'),
  from: time('from').describe('Started at or after this time.'),
  to: time('to').describe('Started at or before this time.'),
  q: z
    .string()
    .max(MAX_SEARCH_LENGTH, `must be at most ${MAX_SEARCH_LENGTH} characters`)
    .optional()
    .describe('Text in an input, an output, tool arguments or an error, in any case.'),
})
export type SessionFilter = z.infer<typeof sessionFilterSchema>

export const listSessions = defineRoute({
  method: 'get',
  path: '/api/sessions',
  summary: 'List sessions, newest first',
  access: 'read',
  viewers: true,
  query: sessionFilterSchema.extend({ limit: limit(50), cursor: z.string().optional() }),
  response: z.object({ sessions: z.array(sessionSchema), nextCursor: z.string().nullable() }),
})

export const statsGroupSchema = z.object({
  key: z.string().nullable().describe('The day, hour, model, agent, user or tool. Null where none was reported.'),
  time: z.string().optional().describe('The start of the interval, when grouped by time or given an `interval`.'),
  count: z.number().describe('Calls when grouped by model or tool, otherwise sessions.'),
  sessions: z.number(),
  llmCalls: z.number(),
  toolCalls: z.number(),
  ...tokenCounts,
  cost: costSchema,
  unpricedCalls: z.number(),
  errors: z.number().describe('How many of `count` failed.'),
  errorRate: z.number().describe('`errors` over `count`.'),
  latencyMs: z
    .object({ p50: z.number(), p90: z.number(), p95: z.number(), p99: z.number() })
    .optional()
    .describe('Over those of `count` that have finished.'),
})
export type StatsGroup = z.infer<typeof statsGroupSchema>

export const getStats = defineRoute({
  method: 'get',
  path: '/api/stats',
  summary: 'Counts, tokens, cost, latency and error rate, in groups',
  access: 'read',
  viewers: true,
  query: sessionFilterSchema.extend({
    groupBy: oneOf(['day', 'hour', 'model', 'agent', 'user', 'tool']).default('day'),
    interval: oneOf(['hour', 'day']).optional().describe('Splits each model, agent, user or tool over time, in UTC.'),
    limit: limit(1000).describe('How many keys: the busiest, or the latest days or hours.'),
  }),
  response: z.object({
    groupBy: z.string(),
    groups: z.array(statsGroupSchema),
    truncated: z.boolean().describe('Whether `limit` left keys out.'),
  }),
})

export const getFilterValues = defineRoute({
  method: 'get',
  path: '/api/filter-values',
  summary: 'The agents, users, models and tools that the filters can take, up to 1000 of each',
  access: 'read',
  response: z.object({
    agents: z.array(z.object({ id: z.string(), name: z.string().optional() })),
    users: z.array(z.string()),
    models: z.array(z.string()),
    tools: z.array(z.string()),
  }),
})

export const findRoutes = [listSessions, getStats, getFilterValues]
