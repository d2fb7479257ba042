import { type Cost, costOf, type Prices } from './cost.js'
import type { Money } from './money.js'
import type { Resources } from './session.js'
import { isCounted, type Span } from './span.js'
import { asEmbedding, type Usage } from './usage.js'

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

/** An embedding's usage looks like that of a chat call with no output, so the model's name has to tell them apart. */
const EMBEDDING_MODEL = /(?<![a-z])embed(?:dings?)?(?![a-z])|^voyage-/i

/** Whether a span is a call that made embeddings. */
export function isEmbedding({ type, model, usage }: Span): boolean {
  if (usage?.inputTokens === undefined && usage?.embeddingTokens !== undefined) return true
  if (model === undefined || usage?.outputTokens || (type !== 'llm' && type !== 'span')) return false
  return EMBEDDING_MODEL.test(model)
}

/** Whether some of what a span cost cannot be told: a price or a count is missing, or it answered without usage. */
export function isUnpriced(span: Span): boolean {
  if (!isCounted(span)) return false
  if (span.cost) return span.cost.incomplete === true
  return span.usage !== undefined || (span.status === 'completed' && (span.type === 'llm' || isEmbedding(span)))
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
    embeddingTokens: 0,
    llmCalls: 0,
    toolCalls: 0,
    unpricedCalls: 0,
  }

  constructor(private readonly prices: Prices) {}

  /** Prices a span and brings its share up to date. */
  update(span: Span): void {
    if (span.usage && span.usage.embeddingTokens === undefined && isEmbedding(span))
      span.usage = asEmbedding(span.usage)
    const usage = isCounted(span) ? span.usage : undefined
    span.cost = usage && this.cost(span, usage)
    const previous = this.shares[span.index]
    if (previous) this.add(previous, -1)
    const share = {
      usage,
      cost: span.cost,
      llmCall: span.type === 'llm' && !isEmbedding(span) && isCounted(span),
      toolCall: span.type === 'tool' && !span.replayed && !span.declined,
      unpriced: isUnpriced(span),
    }
    this.shares[span.index] = share
    this.add(share, 1)
  }

  read(): Omit<Resources, 'errors' | 'durationMs'> {
    const { embeddingTokens, ...counts } = this.counts
    return Object.assign(counts, embeddingTokens > 0 && { embeddingTokens }, { cost: this.purse.toJSON() })
  }

  private cost(span: Span, usage: Usage): Cost | undefined {
    const { provider, model } = span
    const time = span.startTime ?? span.endTime ?? 0
    const { inputTokens = 0, serviceTier } = usage
    const price =
      span.price ??
      (model === undefined ? undefined : this.prices.find({ provider, model, time, inputTokens, serviceTier }))
    return costOf(usage, price)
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
    counts.embeddingTokens += sign * (usage.embeddingTokens ?? 0)
  }
}
