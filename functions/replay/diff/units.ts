import { flatten, type TreeRow } from '../../../shared/model/trace/flatten.js'
import type { SessionFold } from '../../../shared/model/trace/session-fold.js'
import { isCounted, isModelCall, labelOf, type Span, timeOf } from '../../../shared/model/trace/span.js'
import { Purse } from '../../../shared/model/trace/totals.js'

/** A node, the plan or the run itself, with the calls that it made and no node below it did. */
export interface Unit {
  span: Span
  /** The same in two runs of one workflow, even where node ids begin with the task's id. */
  key: string
  label: string
  calls: Span[]
  tokens?: number
  cost: Purse
}

function toUnit(span: Span, sessionId: string): Unit {
  const id = span.type === 'node' ? (span.nodeId ?? span.id) : ''
  const local = id.startsWith(`${sessionId}-`) ? id.slice(sessionId.length) : id
  return { span, key: `${span.type}:${local}`, label: labelOf(span), calls: [], cost: new Purse() }
}

/** A session's units in the order in which they began. The run's own comes last unless it made calls. */
export function unitsOf(fold: SessionFold): Unit[] {
  const owners = new Map<TreeRow, Unit>()
  for (const row of flatten(fold)) {
    const { span, parent } = row
    const inherited = parent && span.type !== 'node' && span.type !== 'plan' ? owners.get(parent) : undefined
    const unit = inherited ?? toUnit(span, fold.sessionId)
    owners.set(row, unit)
    if (span.type === 'tool' || isModelCall(span)) unit.calls.push(span)
    if (span.usage && isCounted(span)) unit.tokens = (unit.tokens ?? 0) + (span.usage.totalTokens ?? 0)
    else if (span.replayed) unit.tokens ??= 0
    if (span.cost) unit.cost.add(span.cost.price.currency, span.cost.total)
  }
  const began = ({ span, calls }: Unit): number =>
    span.type !== 'job' ? timeOf(span) : calls[0] ? timeOf(calls[0]) : Number.MAX_SAFE_INTEGER
  return [...new Set(owners.values())].sort((x, y) => began(x) - began(y) || x.span.index - y.span.index)
}

/**
 * Pairs the units of two sessions by id, and then those left by name and turn, since some producers make up new ids
 * on every run. Units of `b` alone come after the one that preceded them there.
 */
export function pairUnits(a: readonly Unit[], b: readonly Unit[]): { a?: Unit; b?: Unit }[] {
  const partners = new Map<Unit, Unit>()
  const taken = new Set<Unit>()
  const identities: ((unit: Unit) => string)[] = [
    (unit) => (unit.span.type === 'node' ? JSON.stringify([unit.key, unit.label]) : unit.key),
    (unit) => `${unit.span.type}:${unit.label}`,
    (unit) => unit.key,
  ]
  for (const identity of identities) {
    const waiting = new Map<string, Unit[]>()
    for (const unit of b.toReversed()) {
      if (!taken.has(unit) && !waiting.get(identity(unit))?.push(unit)) waiting.set(identity(unit), [unit])
    }
    for (const unit of a) {
      const partner = partners.has(unit) ? undefined : waiting.get(identity(unit))?.pop()
      if (!partner) continue
      partners.set(unit, partner)
      taken.add(partner)
    }
  }
  const followers = new Map<Unit | undefined, { b: Unit }[]>()
  let previous: Unit | undefined
  for (const unit of b) {
    if (taken.has(unit)) previous = unit
    else if (!followers.get(previous)?.push({ b: unit })) followers.set(previous, [{ b: unit }])
  }
  const paired = a.flatMap((unit) => {
    const partner = partners.get(unit)
    return [{ a: unit, b: partner }, ...((partner && followers.get(partner)) ?? [])]
  })
  return [...(followers.get(undefined) ?? []), ...paired]
}
