import type { Rule } from '../../../../shared/protocol/routes/rules.js'
import { SCORE } from './rule-fields.js'

export const METRICS: Record<string, string> = {
  cost: 'Cost',
  tokens: 'Tokens',
  modelCalls: 'Model calls',
  durationMs: 'Duration in ms',
  repeats: 'Identical tool calls in a row',
  errorRate: 'Error rate (0 to 1)',
  [SCORE]: 'Score',
}

export const SCOPES: Record<Rule['per'], string> = {
  session: 'Each run',
  user: 'Each user',
  agent: 'Each agent',
  project: 'The project',
}

export const ACTIONS: Record<Rule['action'], string> = {
  notify: 'Notify',
  ask: 'Pause and ask',
  stop: 'Stop the run',
}

/** A rule's condition, such as "Cost above 5 USD for each user, per day". */
export function describeRule({ metric, above, below, currency = 'USD', per, window, minSamples }: Rule): string {
  const what = METRICS[metric] ?? `Score ${metric.slice(SCORE.length)}`
  const limit = `${above === undefined ? `below ${below}` : `above ${above}`}${metric === 'cost' ? ` ${currency}` : ''}`
  const condition = `${what} ${limit} for ${SCOPES[per].toLowerCase()}`
  return [condition, window && `per ${window}`, minSamples && `from ${minSamples} samples`].filter(Boolean).join(', ')
}
