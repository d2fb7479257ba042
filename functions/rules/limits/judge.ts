import { isFinalStatus } from '../../../shared/model/trace/lifecycle.js'
import { longestStreak } from '../../../shared/model/trace/repeats.js'
import { fingerprint } from '../../../shared/protocol/fingerprint.js'
import { isMean, type RuleFiring } from '../../../shared/protocol/routes/rules.js'
import type { RuleRow } from '../../../shared/server/store/schema/rules.js'
import { add, addUncounted, subtract } from './amounts.js'
import { type Clock, type readMetric, valueSince } from './metrics.js'
import type { Bucket, Memory, Run, RunRequest, Standing, Total, Uncounted } from './run.js'
import { keyOf } from './scope.js'
import type { Totals } from './totals.js'
import { describeExcess, OUTCOMES } from './wording.js'

/** A crossing in the last moments of a window is seen just after it. Anything older is history. */
const LATE_MS = 60_000
/** A run that still listens this long after it was stopped or denied has been started again under its id. */
export const RESTARTED_AFTER_MS = 3000
const RECOUNT_TIME_MS = 1000
const LONGEST_WAIT_MS = 86_400_000

/** One rule and one run. There is no bucket if the rule is not about the run, or no longer is. */
export interface Case {
  rule: RuleRow
  run: Run
  memory: Memory
  bucket?: Bucket
  reading: ReturnType<typeof readMetric>
}

/** What has to be done about a case. */
export interface Verdict {
  firing?: RuleFiring
  request?: RunRequest & { reason: string }
  /** When time alone may change the verdict. */
  dueAt?: number
}

/** Brings a total up to date with the run. A sum that goes on into a new window leaves its past in the old one. */
function moveShare({ rule, memory, bucket, reading }: Case, totals: Totals): Total | undefined {
  const old = memory.share
  const goesOn = old && bucket?.subject === old.bucket.subject && !isMean(rule.definition.metric)
  const rolledOver = goesOn && keyOf(bucket) !== keyOf(old.bucket)
  if (old && !rolledOver) {
    const total = totals.of(rule.id, old.bucket)
    total.amount = subtract(total.amount, subtract(old.amount, old.earlier))
  }
  memory.share = bucket && {
    bucket,
    amount: reading.amount,
    earlier: rolledOver ? old.amount : goesOn ? old.earlier : undefined,
  }
  if (!memory.share) return undefined
  const total = totals.of(rule.id, memory.share.bucket)
  total.amount = add(total.amount, subtract(reading.amount, memory.share.earlier))
  return total
}

/** Forgets a request that is over and done with. Returns the crossing that was approved, if one was. */
function settleRequest({ run: { session, decisions, pastStops }, memory }: Case, now: number): string | undefined {
  const { request } = memory
  if (!request) return undefined
  const decision = decisions.find(({ id }) => id === request.id)
  // Time alone proves nothing of a stop: it may still be on its way to the session.
  const refusedAt = pastStops?.includes(request.id) ? request.at : decision?.at
  const restarted = refusedAt !== undefined && now - refusedAt > RESTARTED_AFTER_MS && !session.stopRequested
  if (decision?.approved || restarted || isFinalStatus(session.status)) memory.request = undefined
  return decision?.approved ? request.crossing : undefined
}

function outcomeOf({ rule: { definition }, run: { session } }: Case): RuleFiring['outcome'] {
  if (definition.action === 'notify') return 'notified'
  if (isFinalStatus(session.status)) return 'ended'
  if (!session.stoppable) return 'not_stoppable'
  return definition.action === 'ask' ? 'asked' : 'stopped'
}

/** Asks the run once. A question that is still open stands for a later crossing too. */
function requestOf(of: Case, crossing: string, reason: string, now: number): Verdict['request'] {
  const { rule, run, memory } = of
  const { action } = rule.definition
  if (action === 'notify' || !run.session.stoppable || run.session.stopRequested) return undefined
  if (memory.request?.action === action) {
    memory.request.crossing = crossing
    return undefined
  }
  memory.request = { id: `rule-${fingerprint([crossing, run.session.lastEventId])}`, action, at: now, crossing }
  return { ...memory.request, reason: action === 'ask' ? `${reason} Allow as much again?` : reason }
}

function nextLook(
  { rule: { definition }, run, reading }: Case,
  value: number | undefined,
  now: number,
): number | undefined {
  const { metric, per, above } = definition
  if (metric !== 'durationMs' || above === undefined || reading.at !== now || isFinalStatus(run.session.status)) return
  if (per !== 'session') return now + RECOUNT_TIME_MS
  const left = above - (value ?? 0)
  return left < 0 ? undefined : now + Math.min(Math.ceil(left) + 1, LONGEST_WAIT_MS)
}

function standingOf({ revision }: RuleRow, known?: Standing): Standing {
  return known?.revision === revision ? known : { revision, crossings: known?.crossings ?? 0, over: false }
}

/** Counts a run for a rule, and decides. It changes the case's memory and the totals, and writes nothing. */
export function judge(of: Case, totals: Totals, { now }: Clock): Verdict {
  const { rule, run, memory, bucket, reading } = of
  const { metric, per, window, above, below, action } = rule.definition
  const total = per === 'session' ? undefined : moveShare(of, totals)
  const approved = settleRequest(of, now)
  if (!bucket) return {}
  const uncounted: Uncounted = total ?? {}
  for (const known of [uncounted, rule.uncounted]) addUncounted(known, reading)
  if (bucket.window && bucket.window.end < now - LATE_MS) return {}

  const { amount } = total ?? reading
  const holder = total ?? memory
  const standing = standingOf(rule, holder.standing)
  const crossing = (): string => fingerprint([rule.id, keyOf(bucket), standing.crossings])
  if (approved && standing.over && approved === crossing()) Object.assign(standing, { over: false, approved: amount })
  const value = valueSince(run, rule.definition, amount, standing.approved)
  const dueAt = nextLook(of, value, now)
  if (value === undefined) return { dueAt }
  if (!(above === undefined ? value < (below ?? 0) : value > above)) {
    // A sum dips only while a report is being corrected.
    if (isMean(metric)) standing.over = false
    return { dueAt }
  }

  const crosses = !standing.over
  if (crosses) holder.standing = Object.assign(standing, { over: true, crossings: standing.crossings + 1 })
  else if (action === 'notify') return { dueAt }
  const { subject } = bucket
  const { unpricedModels, otherCurrencies } = uncounted
  const facts = { subject, value, unpricedCalls: amount.unpricedCalls || undefined, unpricedModels, otherCurrencies }
  const loop = total ? undefined : longestStreak(run.meter.details?.streaks ?? [], standing.approved?.count)
  const reason = describeExcess(rule, { ...facts, sinceApproval: standing.approved !== undefined, tool: loop?.tool })
  const [id, outcome] = [crossing(), outcomeOf(of)]
  const request = requestOf(of, id, reason, now)
  if (!crosses) return { request, dueAt }
  const about = { id, rule: rule.name, firedAt: new Date(now).toISOString(), sessionId: run.session.id }
  const message = reason + OUTCOMES[outcome]
  return { firing: { ...about, metric, per, window, above, below, action, ...facts, outcome, message }, request, dueAt }
}
