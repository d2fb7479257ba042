import type { SessionFold } from '../../../shared/model/trace/session-fold.js'
import { isUnpriced } from '../../../shared/model/trace/totals.js'
import type { FoldDetails } from '../../../shared/server/rules/queue-checks.js'

const MAX_NAMED_MODELS = 20

/** What rules need of a fold that its rows do not say. */
export function foldDetails({ state: { spans, repeats } }: SessionFold): FoldDetails {
  const unpriced = spans.totals.read().unpricedCalls > 0 ? spans.index.all.filter(isUnpriced) : []
  const models = new Set(unpriced.map(({ model }) => model ?? 'unnamed model'))
  return {
    toolCallsEnded: repeats.ended,
    streaks: repeats.streaks.slice(),
    unpricedModels: [...models].slice(0, MAX_NAMED_MODELS),
  }
}
