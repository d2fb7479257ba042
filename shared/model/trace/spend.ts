import { defined } from './fields.js'
import type { TreeRow } from './flatten.js'
import { isCounted } from './span.js'
import { isUnpriced, Purse } from './totals.js'
import type { Spend } from './trace-schema.js'
import type { TokenCounts } from './usage.js'

interface Sum {
  usage: TokenCounts
  purse: Purse
  unpriced: number
}

const COUNTS = [
  'inputTokens',
  'outputTokens',
  'totalTokens',
  'cacheReadTokens',
  'cacheWriteTokens',
  'reasoningTokens',
  'embeddingTokens',
] as const

function addUsage(sum: TokenCounts, usage: TokenCounts): void {
  for (const name of COUNTS) if (usage[name] !== undefined) sum[name] = (sum[name] ?? 0) + usage[name]
}

const unlessEmpty = <T extends object>(value: T): T | undefined => (Object.keys(value).length > 0 ? value : undefined)

/** The tokens and cost of each span together with everything below it. Rows that spent nothing are left out. */
export function spendByRow(rows: readonly TreeRow[]): Map<TreeRow, Spend> {
  const sums = new Map<TreeRow, Sum>()
  const sumOf = (row: TreeRow): Sum => {
    const sum = sums.get(row) ?? { usage: {}, purse: new Purse(), unpriced: 0 }
    sums.set(row, sum)
    return sum
  }
  const spend = new Map<TreeRow, Spend>()
  // Depth-first order, reversed, has every span after all its descendants.
  for (const row of rows.toReversed()) {
    const { span, parent } = row
    if (span.usage && isCounted(span)) addUsage(sumOf(row).usage, span.usage)
    if (span.cost) sumOf(row).purse.add(span.cost.price.currency, span.cost.total)
    if (isUnpriced(span)) sumOf(row).unpriced += 1
    const sum = sums.get(row)
    if (!sum) continue
    const cost = unlessEmpty(sum.purse.toJSON())
    spend.set(row, defined({ usage: unlessEmpty(sum.usage), cost, unpriced_calls: sum.unpriced || undefined }))
    if (!parent) continue
    const above = sumOf(parent)
    addUsage(above.usage, sum.usage)
    above.purse.addAll(sum.purse)
    above.unpriced += sum.unpriced
  }
  return spend
}
