import type { Session } from '../../../shared/model/trace/session.js'
import type { Rule } from '../../../shared/protocol/routes/rules.js'
import type { FoldDetails } from '../../../shared/server/rules/queue-checks.js'

/** What a cost leaves out. */
export type Uncounted = Pick<Rule, 'unpricedModels' | 'otherCurrencies'>

/** A metric's value is `sum`, or for a mean `sum / count`. Amounts of different runs add up. */
export interface Amount {
  sum: number
  count: number
  unpricedCalls: number
}

/** How a session, user, agent or project stands with one rule. */
export interface Standing {
  /** Of the rule. */
  revision: number
  crossings: number
  /** Past the limit, with no approval since. */
  over: boolean
  /** The amount at the last approval. Only what came since counts. */
  approved?: Amount
}

/** A row of `rule_totals`. */
export interface Total extends Uncounted {
  amount: Amount
  standing?: Standing
}

/** Which of a rule's totals a run adds to. The window is in epoch milliseconds. */
export interface Bucket {
  subject: string
  window?: { start: number; end: number }
}

/** What a run has added to a total. */
export interface Share {
  bucket: Bucket
  amount: Amount
  /** The part of `amount` that went to earlier windows. */
  earlier?: Amount
}

/** A rule's last request that a run stop or ask. */
export interface RunRequest {
  id: string
  action: 'ask' | 'stop'
  at: number
  /** The crossing that an approval settles. */
  crossing: string
}

/** What one rule remembers of one run. A rule per session has a `standing` here, and the others a `share`. */
export interface Memory {
  standing?: Standing
  share?: Share
  request?: RunRequest
}

/** A row of `rule_meters`. */
export interface Meter {
  details?: FoldDetails
  rules: Record<string, Memory>
}

/** A session, as far as rules look at it. */
export interface Run {
  session: Omit<Session, 'workflow' | 'metadata' | 'snapshots' | 'input'>
  meter: Meter
  /** Whether it has new events, and not only a new score or a new rule. */
  hasNews: boolean
  imported: boolean
  /** Rules' requests to stop that `session` has taken in and no longer shows, since the run that they were for is over. */
  pastStops?: string[]
  /** Its rows of `session_uses`, as `kind:name`. */
  uses: string[]
  /** The decided confirmations that rules had it raise. */
  decisions: { id: string; approved: boolean; at: number }[]
  scores: { name: string; sum: number; count: number; at: number }[]
}
