import { changedKeys } from '../../../shared/model/diff/compare-values.js'
import type { Call, Measures, NodeDiff, SessionDiff, Side } from '../../../shared/model/diff/diff-schema.js'
import { Money } from '../../../shared/model/trace/cost.js'
import { elapsed } from '../../../shared/model/trace/fields.js'
import type { SessionFold } from '../../../shared/model/trace/session-fold.js'
import type { Span } from '../../../shared/model/trace/span.js'
import { type Compared, compareUnits, type Difference, outputOf } from './compare-units.js'
import { pairUnits, type Unit, unitsOf } from './units.js'

/** One of the two sessions. */
export interface DiffSource {
  /** With content. */
  fold: SessionFold
  digests: Compared['digests']
  /** Asked node by node, so that only two nodes' variables are in memory at a time. */
  variablesOf(nodeId: string): Promise<Compared['variables']>
}

function subtract(b: Measures, a: Measures): Measures {
  const minus = (y?: number, x?: number): number | undefined =>
    y === undefined || x === undefined ? undefined : Math.round((y - x) * 1000) / 1000
  const [before, after] = [new Map(Object.entries(a.cost)), new Map(Object.entries(b.cost))]
  const cost = [...new Set([...before.keys(), ...after.keys()])].map((currency) => [
    currency,
    new Money(after.get(currency) ?? 0).minus(before.get(currency) ?? 0).toFixed(),
  ])
  return {
    tokens: minus(b.tokens, a.tokens),
    cost: Object.fromEntries(cost),
    durationMs: minus(b.durationMs, a.durationMs),
  }
}

function toCall(span: Span): Call {
  const { id: spanId, model, name, content, error, replayed, denied } = span
  return { spanId, name: model ?? name, input: content?.input, output: outputOf(span), error, replayed, denied }
}

function toSide({ span, calls, tokens, cost }: Unit): Side {
  const prompts = calls.filter((call) => call.type === 'llm').map(toCall)
  const reported = span.content?.prompts
  return {
    spanId: span.id,
    status: span.status,
    prompts:
      reported && prompts.every(({ input }) => input === undefined)
        ? [{ spanId: span.id, input: reported }, ...prompts]
        : prompts,
    toolCalls: calls.filter((call) => call.type === 'tool').map(toCall),
    output: outputOf(span),
    error: span.error,
    tokens,
    cost: cost.toJSON(),
    durationMs: elapsed(span.startTime, span.endTime),
  }
}

function totalsOf({ fold }: DiffSource): SessionDiff['a'] {
  const { id, status, resources } = fold.session()
  const { totalTokens: tokens, cost, durationMs } = resources
  return { sessionId: id, status, tokens, cost, durationMs }
}

const isReplay = ({ fold }: DiffSource): boolean => fold.state.profile.names.replayOf !== undefined

/** A replay neither plans nor answers for the whole run, so only its nodes and calls are compared. */
function comparableUnits(source: DiffSource, other: DiffSource): Unit[] {
  const partial = isReplay(source) || isReplay(other)
  return unitsOf(source.fold).filter((unit) => !partial || unit.span.type === 'node' || unit.calls.length > 0)
}

async function toCompared(source: DiffSource, unit: Unit): Promise<Compared> {
  const { nodeId, type } = unit.span
  const variables = type === 'node' && nodeId !== undefined ? await source.variablesOf(nodeId) : undefined
  return { unit, digests: source.digests, variables }
}

type Verdict = Pick<NodeDiff, 'change' | 'variables'> & { found: Difference[] }

async function judge(a: DiffSource, b: DiffSource, x: Unit | undefined, y: Unit | undefined): Promise<Verdict> {
  if (!x || !y) {
    if (isReplay(x ? b : a)) return { change: 'not_replayed', variables: [], found: [] }
    const found: Difference[] = [{ aspect: 'presence', summary: `Only ${x ? 'a' : 'b'} has this step.` }]
    return { change: x ? 'only_a' : 'only_b', variables: [], found }
  }
  const [left, right] = [await toCompared(a, x), await toCompared(b, y)]
  const found = await compareUnits(left, right)
  const [mine, theirs] = [left, right].map(({ variables }) => variables?.after ?? variables?.before)
  return {
    change: found.length > 0 ? 'changed' : 'same',
    variables: mine && theirs ? changedKeys(mine, theirs) : [],
    found,
  }
}

/** Compares two sessions of any vocabularies, node by node. */
export async function diffSessions(a: DiffSource, b: DiffSource): Promise<SessionDiff> {
  const nodes: NodeDiff[] = []
  let firstDivergence: SessionDiff['firstDivergence'] = null
  for (const pair of pairUnits(comparableUnits(a, b), comparableUnits(b, a))) {
    const { span, label } = (pair.a ?? pair.b) as Unit
    const nodeId = span.nodeId ?? span.id
    const { found, ...verdict } = await judge(a, b, pair.a, pair.b)
    const [left, right] = [pair.a && toSide(pair.a), pair.b && toSide(pair.b)]
    const differences = [...new Set(found.map(({ aspect }) => aspect))]
    const firsts = differences.flatMap((aspect) => found.find((each) => each.aspect === aspect) ?? [])
    nodes.push({
      nodeId,
      label,
      ...verdict,
      differences,
      excerpts: firsts.map(({ aspect, summary, excerpt, a, b }) => ({
        aspect,
        summary,
        spanA: a?.id,
        spanB: b?.id,
        excerpt,
      })),
      a: left,
      b: right,
      delta: left && right && subtract(right, left),
    })
    const [first] = found
    if (!first || firstDivergence) continue
    const [spanA, spanB] = first.a || first.b ? [first.a?.id, first.b?.id] : [left?.spanId, right?.spanId]
    firstDivergence = { nodeId, aspect: first.aspect, spanA, spanB, summary: first.summary, excerpt: first.excerpt }
  }
  const [totalA, totalB] = [totalsOf(a), totalsOf(b)]
  return { a: totalA, b: totalB, delta: subtract(totalB, totalA), nodes, firstDivergence }
}
