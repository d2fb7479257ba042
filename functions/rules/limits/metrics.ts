import { isFinalStatus } from '../../../shared/model/trace/lifecycle.js'
import { longestStreak } from '../../../shared/model/trace/repeats.js'
import { isMean, type RULE_METRICS, type RuleDefinition } from '../../../shared/protocol/routes/rules.js'
import { NOTHING, subtract, tidy } from './amounts.js'
import type { Amount, Run, Uncounted } from './run.js'

export interface Clock {
  now: number
  staleAfterMs: number
}

/** A metric of one run. `at` is the time that it belongs to, by default that of the run's last event. */
export type Reading = Partial<Amount> & Uncounted & { at?: number }

type Reader = (run: Run, rule: RuleDefinition, clock: Clock) => Reading

export const DEFAULT_CURRENCY = 'USD'
const SCORE = 'score:'

const READERS: Record<(typeof RULE_METRICS)[number], Reader> = {
  cost({ session: { resources }, meter }, { currency = DEFAULT_CURRENCY }) {
    return {
      sum: Number(resources.cost[currency] ?? 0),
      unpricedCalls: resources.unpricedCalls,
      unpricedModels: meter.details?.unpricedModels,
      otherCurrencies: Object.keys(resources.cost).filter((other) => other !== currency),
    }
  },
  tokens: ({ session }) => ({ sum: session.resources.totalTokens }),
  modelCalls: ({ session }) => ({ sum: session.resources.llmCalls }),
  durationMs({ session }, { per }, { now, staleAfterMs }) {
    const { status, startTime, lastEventTime, resources } = session
    if (isFinalStatus(status)) return { sum: resources.durationMs }
    // A run whose process died never ends, and must not use up its user's time for ever.
    const at = per === 'session' ? now : Math.min(now, Date.parse(lastEventTime) + staleAfterMs)
    return { sum: Math.max(resources.durationMs, at - Date.parse(startTime)), at }
  },
  repeats: ({ meter: { details } }) => ({
    sum: longestStreak(details?.streaks ?? [])?.length,
    count: details?.toolCallsEnded,
  }),
  errorRate({ session: { status, resources } }, { per }) {
    if (per !== 'session') return isFinalStatus(status) ? { sum: Number(status === 'error'), count: 1 } : {}
    return { sum: resources.errors, count: Math.max(resources.llmCalls + resources.toolCalls, resources.errors) }
  },
}

const readScore: Reader = ({ scores }, { metric }) => scores.find(({ name }) => SCORE + name === metric) ?? {}

/** The name of the score that a metric is about, if any. */
export const scoreOf = (metric: string): string | undefined =>
  metric.startsWith(SCORE) ? metric.slice(SCORE.length) : undefined

export function readMetric(run: Run, rule: RuleDefinition, clock: Clock): Reading & { amount: Amount } {
  const reading = (READERS[rule.metric as keyof typeof READERS] ?? readScore)(run, rule, clock)
  const { sum = 0, count = 0, unpricedCalls = 0 } = reading
  return { ...reading, amount: { sum: tidy(sum), count, unpricedCalls } }
}

/** The value that is compared with the limit, or undefined if there is none to judge yet. */
export function valueSince(run: Run, rule: RuleDefinition, amount: Amount, approved = NOTHING): number | undefined {
  if (rule.metric === 'repeats' && rule.per === 'session' && rule.above !== undefined) {
    return longestStreak(run.meter.details?.streaks ?? [], approved.count)?.length
  }
  const { sum, count } = subtract(amount, approved)
  if (isMean(rule.metric)) return count >= (rule.minSamples ?? 1) ? tidy(sum / count) : undefined
  return rule.above !== undefined || isFinalStatus(run.session.status) ? sum : undefined
}
