import { canonicalJson, changedKeys } from '../../../shared/model/diff/compare-values.js'
import type { Aspect } from '../../../shared/model/diff/diff-schema.js'
import type { Fields } from '../../../shared/model/trace/fields.js'
import { labelOf, type Span } from '../../../shared/model/trace/span.js'
import type { Unit } from './units.js'

/** A unit, with what its session knows beyond the spans. */
export interface Compared {
  unit: Unit
  /** By command id: the SDK's digest of a model call's input, which leaves out the time and call ids. */
  digests: ReadonlyMap<string, string>
  variables?: { before: Fields; after?: Fields }
}

export interface Difference {
  aspect: Aspect
  summary: string
  a?: Span
  b?: Span
}

/** Providers make up a new id for every tool call, so ids never count as a difference. */
function isCallId(key: string, holder: Fields): boolean {
  if (key === 'id') return typeof holder.type === 'string' && /^(function|tool[-_](use|call)\w*)$/.test(holder.type)
  return /^(tool_?(call_?|use_?)?|call_?)id$/i.test(key)
}

const differ = (a: unknown, b: unknown): boolean => canonicalJson(a, isCallId) !== canonicalJson(b, isCallId)

/** What a span came to. A streamed answer may exist only as its pieces. */
export function outputOf({ content }: Span): unknown {
  return content?.output ?? content?.text
}

function promptsDiffer(a: Compared, x: Span, b: Compared, y: Span): boolean {
  const left = a.digests.get(x.commandId ?? x.callId ?? '')
  const right = b.digests.get(y.commandId ?? y.callId ?? '')
  return left !== undefined && right !== undefined ? left !== right : differ(x.content?.input, y.content?.input)
}

function compareCall(
  a: Compared,
  b: Compared,
  x: Span | undefined,
  y: Span | undefined,
): Omit<Difference, 'a' | 'b'>[] {
  const call = x ?? y
  if (!call) return []
  const aspect = call.type === 'tool' ? 'toolCalls' : 'prompts'
  const name = JSON.stringify(labelOf(call))
  if (!x || !y) return [{ aspect, summary: `Only ${x ? 'a' : 'b'} calls ${name}.` }]
  const answersDiffer = differ(outputOf(x), outputOf(y)) || x.error !== y.error
  const found: Omit<Difference, 'a' | 'b'>[] = []
  if (labelOf(x) !== labelOf(y)) {
    found.push({ aspect, summary: `a calls ${name} where b calls ${JSON.stringify(labelOf(y))}.` })
  } else if (call.type === 'tool' ? differ(x.content?.input, y.content?.input) : promptsDiffer(a, x, b, y)) {
    found.push({ aspect, summary: `${name} is given different ${call.type === 'tool' ? 'arguments' : 'prompts'}.` })
  }
  if (answersDiffer) {
    found.push({ aspect: call.type === 'tool' ? aspect : 'replies', summary: `${name} answers differently.` })
  }
  return found
}

/** The nth model call is held against the nth, and likewise tools. */
function compareCalls(a: Compared, b: Compared): Difference[] {
  const places = new Map([a, b].flatMap(({ unit }) => unit.calls.map((call, place) => [call, place] as const)))
  const placeOf = (difference: Difference): number =>
    Math.min(...[difference.a, difference.b].map((call) => (call && places.get(call)) ?? Number.MAX_SAFE_INTEGER))
  const found = (['llm', 'tool'] as const).flatMap((type) => {
    const left = a.unit.calls.filter((call) => call.type === type)
    const right = b.unit.calls.filter((call) => call.type === type)
    return [...(left.length > right.length ? left : right).keys()].flatMap((at) =>
      compareCall(a, b, left[at], right[at]).map((difference) => ({ ...difference, a: left[at], b: right[at] })),
    )
  })
  return found.sort((x, y) => placeOf(x) - placeOf(y))
}

function compareVariables(a: Fields | undefined, b: Fields | undefined, when: string): Difference[] {
  const keys = a && b ? changedKeys(a, b).map(({ key }) => JSON.stringify(key)) : []
  return keys.length > 0 ? [{ aspect: 'variables', summary: `Variables differ ${when}: ${keys.join(', ')}.` }] : []
}

/** Every way in which two units differ, in the order in which it came about. */
export function compareUnits(a: Compared, b: Compared): Difference[] {
  const [x, y] = [a.unit.span, b.unit.span]
  const when = (holds: boolean, aspect: Aspect, summary: string): Difference[] => (holds ? [{ aspect, summary }] : [])
  const calls = compareCalls(a, b)
  // Prompts that were reported on their own hold the time of day, so a model call's digest is the better witness.
  const hasModelCall = a.unit.calls.some((call) => a.digests.has(call.commandId ?? call.callId ?? ''))
  return [
    ...when(differ(x.content?.input, y.content?.input), 'prompts', 'The input differs.'),
    ...compareVariables(a.variables?.before, b.variables?.before, 'at the start'),
    ...when(!hasModelCall && differ(x.content?.prompts, y.content?.prompts), 'prompts', 'The prompts differ.'),
    ...calls,
    ...when(x.status !== y.status, 'status', `It is ${x.status} in a and ${y.status} in b.`),
    ...when(x.type !== 'plan' && differ(outputOf(x), outputOf(y)), 'output', 'The output differs.'),
    ...compareVariables(a.variables?.after, b.variables?.after, 'at the end'),
  ]
}
