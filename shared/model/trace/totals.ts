import { type Cost, costOf, type Money, type Prices } from './cost.js'
import type { Resources } from './session.js'
import { isCounted, type Span } from './span.js'
import type { Usage } from './usage.js'

/** What one span adds to its session. */
interface Share {
  usage?: Usage
  cost?: Cost
  llmCall: boolean
  toolCall: boolean
  unpriced: boolean
}

/** Sums of money, one for each currency. */
export class Purse {
  private readonly sums = new Map<string, { amount: Money; terms: number }>()

  /** Adds an amount, or with a sign of -1 takes it out again. */
  add(currency: string, amount: Money, sign: 1 | -1 = 1): void {
    const sum = this.sums.get(currency)
    if (!sum) this.sums.set(currency, { amount, terms: 1 })
    else if (sum.terms + sign === 0) this.sums.delete(currency)
    else {
      sum.amount = sign > 0 ? sum.amount.plus(amount) : sum.amount.minus(amount)
      sum.terms += sign
    }
  }

  addAll(other: Purse): void {
    for (const [currency, { amount }] of other.sums) this.add(currency, amount)
  }

  toJSON(): Record<string, string> {
    return Object.fromEntries([...this.sums].map(([currency, { amount }]) => [currency, amount.toFixed()]))
  }
}

/** Whether a span cost something that cannot be told: its model has no price, or it answered without usage. */
export function isUnpriced(span: Span): boolean {
  if (span.cost || !isCounted(span)) return false
  return span.usage !== undefined || (span.type === 'llm' && span.status === 'completed')
}

/** A session's running totals. Each span's share is remembered, so that it can be replaced when the span changes. */
export class Totals {
  private readonly shares: (Share | undefined)[] = []
  private readonly purse = new Purse()
  private readonly counts = {
    inputTokens: 0,
    outputTokens: 0,
    totalTokens: 0,
    cacheReadTokens: 0,
    cacheWriteTokens: 0,
    reasoningTokens: 0,
    llmCalls: 0,
    toolCalls: 0,
    unpricedCalls: 0,
  }

  constructor(private readonly prices: Prices) {}

  /** Prices a span and brings its share up to date. */
  update(span: Span): void {
    const usage = isCounted(span) ? span.usage : undefined
    span.cost = usage && this.cost(span, usage)
    const previous = this.shares[span.index]
    if (previous) this.add(previous, -1)
    const share = {
      usage,
      cost: span.cost,
      llmCall: span.type === 'llm' && isCounted(span),
      toolCall: span.type === 'tool' && !span.replayed,
      unpriced: isUnpriced(span),
    }
    this.shares[span.index] = share
    this.add(share, 1)
  }

  read(): Omit<Resources, 'errors' | 'durationMs'> {
    return { ...this.counts, cost: this.purse.toJSON() }
  }

  private cost(span: Span, usage: Usage): Cost | undefined {
    const { provider, model } = span
    const time = span.startTime ?? span.endTime ?? 0
    const inputTokens = usage.inputTokens ?? 0
    const price =
      span.price ?? (model === undefined ? undefined : this.prices.find({ provider, model, time, inputTokens }))
    return price && costOf(usage, price)
  }

  private add({ usage, cost, llmCall, toolCall, unpriced }: Share, sign: 1 | -1): void {
    const { counts } = this
    if (llmCall) counts.llmCalls += sign
    if (toolCall) counts.toolCalls += sign
    if (unpriced) counts.unpricedCalls += sign
    if (cost) this.purse.add(cost.price.currency, cost.total, sign)
    if (!usage) return
    counts.inputTokens += sign * (usage.inputTokens ?? 0)
    counts.outputTokens += sign * (usage.outputTokens ?? 0)
    counts.totalTokens += sign * (usage.totalTokens ?? 0)
    counts.cacheReadTokens += sign * (usage.cacheReadTokens ?? 0)
    counts.cacheWriteTokens += sign * (usage.cacheWriteTokens ?? 0)
    counts.reasoningTokens += sign * (usage.reasoningTokens ?? 0)
  }
}
