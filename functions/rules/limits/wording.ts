import { clip } from '../../../shared/model/trace/fields.js'
import type { RuleFiring } from '../../../shared/protocol/routes/rules.js'
import type { RuleRow } from '../../../shared/server/store/schema/rules.js'
import { DEFAULT_CURRENCY, scoreOf } from './metrics.js'
import type { Uncounted } from './run.js'

const MAX_LENGTH = 900
const DURING = { hour: ' this hour', day: ' today', month: ' this month' }

export const OUTCOMES: Record<RuleFiring['outcome'], string> = {
  notified: '',
  asked: ' The run will pause and ask whether to go on.',
  stopped: ' The run was asked to stop.',
  not_stoppable: ' The run cannot be paused or stopped, because its producer only reports.',
  ended: ' The run had already ended.',
}

/** How a subject stands past a limit. */
export interface Excess extends Uncounted {
  subject: string
  value: number
  sinceApproval: boolean
  unpricedCalls?: number
  /** The tool that repeats. */
  tool?: string
}

const figure = (value: number): string =>
  value.toLocaleString('en', { maximumSignificantDigits: Number.isInteger(value) ? 21 : 6 })

function quantity({ definition: { metric, currency = DEFAULT_CURRENCY } }: RuleRow, value: number): string {
  if (metric === 'cost') return `${figure(value)} ${currency}`
  if (metric === 'durationMs') return `${figure(value / 1000)} s`
  return metric === 'errorRate' ? `${figure(value * 100)}%` : figure(value)
}

function deed(metric: string, amount: string, tool?: string): string {
  const deeds: Record<string, string> = {
    cost: `has cost ${amount}`,
    tokens: `has used ${amount} tokens`,
    modelCalls: `has made ${amount} model calls`,
    durationMs: `has taken ${amount}`,
    repeats: tool
      ? `has called ${tool} ${amount} times in a row with the same arguments and result`
      : `has made ${amount} repeated tool calls`,
    errorRate: `has an error rate of ${amount}`,
  }
  return deeds[metric] ?? `has a mean ${scoreOf(metric)} score of ${amount}`
}

/** Says which rule was broken and by how much, and what a cost leaves out. */
export function describeExcess(rule: RuleRow, excess: Excess): string {
  const { metric, per, window, above, below = 0 } = rule.definition
  const { subject, value, sinceApproval, unpricedCalls, unpricedModels = [], otherCurrencies, tool } = excess
  const who = per === 'session' ? 'the run' : `${per} ${subject}`
  const when = sinceApproval ? ' since the last approval' : window ? DURING[window] : ''
  const limit = `${above === undefined ? 'below' : 'above'} the limit of ${quantity(rule, above ?? below)}`
  const models = unpricedModels.length > 0 ? ` (${unpricedModels.join(', ')})` : ''
  const sentences = [
    `Rule "${rule.name}": ${who} ${deed(metric, quantity(rule, value), tool)}${when}, ${limit}.`,
    unpricedCalls && `That leaves out ${unpricedCalls} unpriced ${unpricedCalls === 1 ? 'call' : 'calls'}${models}.`,
    otherCurrencies?.length && `Costs in ${otherCurrencies.join(', ')} are not counted.`,
  ]
  return clip(sentences.filter(Boolean).join(' '), MAX_LENGTH)
}
