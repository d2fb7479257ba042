import { z } from 'zod'
import { sessionFilterSchema } from './find.js'
import { defineRoute, pageLimit } from './route.js'

export const RULE_METRICS = ['cost', 'tokens', 'modelCalls', 'durationMs', 'repeats', 'errorRate'] as const
export const RULE_SCOPES = ['session', 'user', 'agent', 'project'] as const
export const RULE_WINDOWS = ['hour', 'day', 'month'] as const
export const RULE_ACTIONS = ['notify', 'ask', 'stop'] as const
export const MAX_RULES = 100

const oneOf = (values: readonly string[]): string => `must be one of ${values.join(', ')}`
const BAD_METRIC = `${oneOf(RULE_METRICS)}, or score:<name>`
const METRIC = new RegExp(`^(${RULE_METRICS.join('|')}|score:\\P{Cc}{1,200})$`, 'u')

/** Whether a metric is a mean, which can fall as well as rise. The others are sums. */
export const isMean = (metric: string): boolean => metric === 'errorRate' || metric.startsWith('score:')

const filterSchema = sessionFilterSchema
  .pick({
    userId: true,
    agentId: true,
    conversationId: true,
    app: true,
    environment: true,
    release: true,
    tag: true,
    metadata: true,
    model: true,
    tool: true,
  })
  .strict()

const definitionSchema = z.strictObject({
  metric: z.string(BAD_METRIC).regex(METRIC, BAD_METRIC),
  per: z.enum(RULE_SCOPES, oneOf(RULE_SCOPES)),
  window: z
    .enum(RULE_WINDOWS, oneOf(RULE_WINDOWS))
    .optional()
    .describe('The count starts again with each of these, in UTC. Without one it never does.'),
  above: z.number('must be a number').optional(),
  below: z.number('must be a number').optional(),
  filter: filterSchema.optional().describe('Only runs that match count, as in the session list.'),
  action: z.enum(RULE_ACTIONS, oneOf(RULE_ACTIONS)),
  currency: z
    .string()
    .regex(/^[A-Z]{3}$/, 'must be a code such as USD')
    .optional()
    .describe('Of a cost. Default USD.'),
  minSamples: z
    .int('must be a whole number')
    .min(1, 'must be at least 1')
    .optional()
    .describe('A rate or a mean score is not judged on fewer than this. Default 1.'),
})

/** What a rule watches, its limit, and what it does. */
export type RuleDefinition = z.infer<typeof definitionSchema>

function checkDefinition(rule: RuleDefinition, context: z.RefinementCtx): void {
  const { metric, per, above, below } = rule
  const refuse = (field: keyof RuleDefinition, message: string): void =>
    context.addIssue({ code: 'custom', path: [field], message })
  const [side, limit] = above === undefined ? (['below', below] as const) : (['above', above] as const)
  if (limit === undefined) refuse('above', 'give a limit as "above" or "below"')
  else if (above !== undefined && below !== undefined) refuse('below', 'give "above" or "below", not both')
  else if (metric === 'errorRate' && (limit < 0 || limit > 1)) refuse(side, 'must be a share from 0 to 1')
  else if (metric === 'repeats' && limit < 1) refuse(side, 'must be at least 1, since every call is one in a row')
  else if (!isMean(metric) && limit < 0) refuse(side, 'must not be negative')
  else if (side === 'below' && !isMean(metric) && (per !== 'session' || rule.action !== 'notify')) {
    refuse(
      'below',
      `${metric} starts at 0 and is judged when a run ends, so it needs per "session" and action "notify"`,
    )
  }
  for (const [name, value] of Object.entries(rule.filter ?? {})) {
    if ([value].flat().includes(''))
      context.addIssue({ code: 'custom', path: ['filter', name], message: 'must not be empty' })
  }
  if (rule.window && per === 'session') refuse('window', 'is for a user, an agent or the project; a run counts whole')
  if (rule.currency && metric !== 'cost') refuse('currency', 'is only for the metric cost')
  if (rule.minSamples && !isMean(metric)) refuse('minSamples', 'is only for errorRate and scores')
}

const uncounted = {
  unpricedModels: z.array(z.string()).optional().describe('Models whose calls a cost leaves out, for want of a price.'),
  otherCurrencies: z.array(z.string()).optional().describe('Currencies whose amounts a cost leaves out.'),
}

const firingSchema = z.object({
  id: z.string(),
  rule: z.string(),
  firedAt: z.string(),
  sessionId: z.string().describe('The run that crossed the limit.'),
  ...definitionSchema.pick({ metric: true, per: true, window: true, above: true, below: true, action: true }).shape,
  subject: z.string().describe('The id of the session, user, agent or project.'),
  value: z.number().describe('After an approval, only what came since.'),
  outcome: z
    .enum(['notified', 'asked', 'stopped', 'not_stoppable', 'ended'])
    .describe('What was done about the run. With the last two, the rule could only notify.'),
  message: z.string(),
  unpricedCalls: z.number().optional(),
  ...uncounted,
})

/** One crossing of a rule's limit. */
export type RuleFiring = z.infer<typeof firingSchema>

const ruleSchema = z.object({
  name: z.string(),
  ...definitionSchema.shape,
  updatedAt: z.string(),
  lastFiring: firingSchema.optional(),
  ...uncounted,
})
export type Rule = z.infer<typeof ruleSchema>

const params = z.object({
  name: z.string().regex(/^(?!\.+$)\P{Cc}{1,100}$/u, 'must be 1 to 100 characters on one line'),
})

export const putRule = defineRoute({
  method: 'put',
  path: '/api/rules/:name',
  summary: 'Add or replace a rule. Its counts stay if only the limit or the action changes',
  access: 'control',
  params,
  body: definitionSchema.superRefine(checkDefinition),
  response: ruleSchema,
})

export const listRules = defineRoute({
  method: 'get',
  path: '/api/rules',
  summary: 'List the rules by name',
  access: 'control',
  response: z.object({ rules: z.array(ruleSchema) }),
})

export const deleteRule = defineRoute({
  method: 'delete',
  path: '/api/rules/:name',
  summary: 'Delete a rule, with its counts and firings',
  access: 'control',
  params,
  status: 204,
})

export const listRuleFirings = defineRoute({
  method: 'get',
  path: '/api/rules/:name/firings',
  summary: 'List the times that a rule fired, newest first',
  access: 'control',
  params,
  query: z.object({ limit: pageLimit(100) }),
  response: z.object({ firings: z.array(firingSchema) }),
})

export const ruleRoutes = [putRule, listRules, deleteRule, listRuleFirings]
