import { z } from 'zod'
import { SESSION_STATUSES } from '../../model/events/event.js'
import { readTimestamp } from '../../model/events/timestamp.js'
import { clampTime } from '../../model/trace/fields.js'
import { costSchema, resourcesSchema, sessionSchema, tokenCounts } from '../../model/trace/session.js'
import { scoreFilterSchema } from '../score-filter.js'
import { isTimeZone, startOfDay } from '../time-zone.js'
import { defineRoute } from './route.js'

export const MAX_SEARCH_LENGTH = 500
export const SESSION_SORTS = ['start', 'cost', 'duration', 'tokens'] as const
export type SessionSort = (typeof SESSION_SORTS)[number]

const STATUS_FILTERS: readonly string[] = [...SESSION_STATUSES, 'stale']
const DATE = /^\d{4}-\d\d-\d\d$/
const DAY_MS = 86_400_000
const MAX_REPEATS = 20

/** The epoch milliseconds of a `from` or `to` filter. A date alone covers its whole day, by default in UTC. */
export function readTimeFilter(text: string, bound: 'from' | 'to', timeZone?: string): number | undefined {
  // A "+" that was not escaped in the URL arrives as a space.
  if (!DATE.test(text)) return readTimestamp(text.replace(/ (\d\d:?\d\d)$/, '+$1'))
  const date = readTimestamp(`${text}T00:00:00Z`)
  if (date === undefined) return undefined
  const startOf = (day: number): number => (timeZone === undefined ? day : startOfDay(day, timeZone))
  return clampTime(bound === 'to' ? startOf(date + DAY_MS) - 1 : startOf(date))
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

const minimum = z.coerce.number('must be a number').min(0, 'must not be negative').optional()

const warnings = z.array(z.string()).optional().describe('Names the parameters that were unknown, if any.')

/** The filters that the list, the statistics and the export share. All that are given must hold. */
export const sessionFilterSchema = z.object({
  userId: z.string().optional(),
  agentId: z.string().optional(),
  conversationId: z.string().optional(),
  app: z.string().optional(),
  replayOf: z.string().optional(),
  experiment: z
    .string()
    .optional()
    .describe("Only this experiment's runs, or with `*` those of all. Otherwise they are left out."),
  environment: z.string().optional(),
  release: z.string().optional(),
  tag: z
    .union([z.string(), z.array(z.string())])
    .refine((tags) => [tags].flat().length <= MAX_REPEATS, `may be given at most ${MAX_REPEATS} times`)
    .optional()
    .describe('Sessions with this tag. Repeat it to ask for several at once.'),
  metadata: z
    .record(z.string(), z.string(), 'must be written metadata.<key>=<value>')
    .refine((pairs) => Object.keys(pairs).length <= MAX_REPEATS, `may have at most ${MAX_REPEATS} keys`)
    .optional()
    .describe('Sessions whose metadata has this value at this key. Nested keys are joined by dots.'),
  score: scoreFilterSchema
    .optional()
    .describe('Sessions with a score of this name that is `<0.5`, `>=0.5`, a number or a label.'),
  minCost: minimum.describe('Sessions that cost at least this much in one currency.'),
  minDurationMs: minimum,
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
  timeZone: z
    .string()
    .refine(isTimeZone, 'must be an IANA time zone, such as America/Denver')
    .optional()
    .describe('The zone of dates in `from` and `to`, and of days and hours in statistics. Default UTC.'),
  q: z
    .string()
    .max(MAX_SEARCH_LENGTH, `must be at most ${MAX_SEARCH_LENGTH} characters`)
    .optional()
    .describe('Text in an input, an output, tool arguments or an error, in any case.'),
})
export type SessionFilter = z.infer<typeof sessionFilterSchema>

const scoreSummarySchema = z.object({
  name: z.string(),
  count: z.number(),
  value: z.number().optional().describe('The mean.'),
  label: z.string().optional().describe('The latest.'),
})

const listedSessionSchema = sessionSchema.extend({
  scores: z.array(scoreSummarySchema).optional().describe('By name, the first 20. Not for a viewer token.'),
})
export type ListedSession = z.infer<typeof listedSessionSchema>

export const listSessions = defineRoute({
  method: 'get',
  path: '/api/sessions',
  summary: 'List sessions, by default the newest first',
  access: 'read',
  viewers: true,
  checksNames: true,
  query: sessionFilterSchema.extend({
    sort: oneOf(SESSION_SORTS).optional().describe('The latest or largest comes first. Default `start`.'),
    limit: limit(50),
    cursor: z.string().optional(),
  }),
  response: z.object({ sessions: z.array(listedSessionSchema), nextCursor: z.string().nullable(), warnings }),
})

export const statsGroupSchema = z.object({
  key: z.string().nullable().describe('The day, hour, model, agent, user or tool. Null where none was reported.'),
  time: z.string().optional().describe('The start of the interval, when grouped by time or given an `interval`.'),
  count: z.number().describe('Calls when grouped by model or tool, otherwise sessions.'),
  sessions: z.number(),
  llmCalls: z.number(),
  toolCalls: z.number(),
  ...tokenCounts,
  embeddingTokens: resourcesSchema.shape.embeddingTokens,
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
  checksNames: true,
  query: sessionFilterSchema.extend({
    groupBy: oneOf(['day', 'hour', 'model', 'agent', 'user', 'tool']).default('day'),
    interval: oneOf(['hour', 'day']).optional().describe('Splits each model, agent, user or tool over time.'),
    limit: limit(1000).describe('How many keys: the busiest, or the latest days or hours.'),
  }),
  response: z.object({
    groupBy: z.string(),
    groups: z.array(statsGroupSchema),
    truncated: z.boolean().describe('Whether `limit` left keys out.'),
    warnings,
  }),
})

const scoreStatsSchema = z.object({
  name: z.string(),
  count: z.number(),
  mean: z.number().optional().describe('Of those that have a value.'),
  labels: z.array(z.object({ label: z.string(), count: z.number() })).describe('The 20 commonest.'),
  series: z
    .array(z.object({ time: z.string(), count: z.number(), mean: z.number().optional() }))
    .describe('By the interval in which the run started.'),
})
export type ScoreStats = z.infer<typeof scoreStatsSchema>

export const getScoreStats = defineRoute({
  method: 'get',
  path: '/api/stats/scores',
  summary: 'The 20 commonest scores of the matching sessions, in all and over time',
  access: 'read',
  checksNames: true,
  query: sessionFilterSchema.extend({ interval: oneOf(['hour', 'day']).default('day') }),
  response: z.object({
    scores: z.array(scoreStatsSchema),
    truncated: z.boolean().describe('Whether names were left out.'),
    warnings,
  }),
})

export const getFilterValues = defineRoute({
  method: 'get',
  path: '/api/filter-values',
  summary: 'The values that the filters can take, up to 1000 of each',
  access: 'read',
  response: z.object({
    agents: z.array(z.object({ id: z.string(), name: z.string().optional() })),
    users: z.array(z.string()),
    models: z.array(z.string()),
    tools: z.array(z.string()),
    environments: z.array(z.string()),
    releases: z.array(z.string()),
    tags: z.array(z.string()),
  }),
})

export const findRoutes = [listSessions, getStats, getScoreStats, getFilterValues]
