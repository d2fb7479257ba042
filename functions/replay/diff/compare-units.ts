import { setImmediate as nextTurn } from 'node:timers/promises'
import { changedKeys } from '../../../shared/model/diff/compare-values.js'
import type { Aspect } from '../../../shared/model/diff/diff-schema.js'
import { hasClockInRequest, withoutClock } from '../../../shared/model/diff/eko-clock.js'
import { type Excerpt, firstDifference } from '../../../shared/model/diff/excerpt.js'
import type { Fields } from '../../../shared/model/trace/fields.js'
import { labelOf, type Span, shownStatus } from '../../../shared/model/trace/span.js'
import type { Unit } from './units.js'

/** Other requests get their turn after this many calls have been compared. */
const CALLS_PER_TURN = 16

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
  excerpt?: Excerpt
  a?: Span
  b?: Span
}

/** Providers make up a new id for every tool call, so ids never count as a difference. */
function isCallId(key: string, holder: Fields): boolean {
  if (key === 'id') return typeof holder.type === 'string' && /^(function|tool[-_](use|call)\w*)$/.test(holder.type)
  return /^(tool_?(call_?|use_?)?|call_?)id$/i.test(key)
}

const differ = (a: unknown, b: unknown): Excerpt | undefined => firstDifference(a, b, { skip: isCallId })
const differAsPrompts = (a: unknown, b: unknown): Excerpt | undefined =>
  firstDifference(a, b, { skip: isCallId, normalise: withoutClock })

const when = (excerpt: Excerpt | undefined, aspect: Aspect, summary: string): Difference[] =>
  excerpt ? [{ aspect, summary, excerpt }] : []

/** What a span came to. A streamed answer may exist only as its pieces. */
export function outputOf({ content }: Span): unknown {
  return content?.output ?? content?.text
}

function comparePrompts(a: Compared, x: Span, b: Compared, y: Span, name: string): Difference[] {
  const left = a.digests.get(x.commandId ?? x.callId ?? '')
  const right = b.digests.get(y.commandId ?? y.callId ?? '')
  if (left !== undefined && left === right) return []
  const [mine, theirs] = [x.content?.input, y.content?.input]
  const found = when(differAsPrompts(mine, theirs), 'prompts', `${name} is given different prompts.`)
  if (found.length > 0 || left === undefined || right === undefined) return found
  // The digest of Eko's planner covers its clock, so it proves nothing once the clocks differ.
  if (x.provider === y.provider && hasClockInRequest(mine) && differ(mine, theirs)) return []
  return [{ aspect: 'prompts', summary: `${name} is given different tools or settings.` }]
}

function compareRequests(a: Compared, x: Span, b: Compared, y: Span): Difference[] {
  const [name, other] = [JSON.stringify(labelOf(x)), JSON.stringify(labelOf(y))]
  const aspect = x.type === 'tool' ? 'toolCalls' : 'prompts'
  if (name !== other) return when(differ(labelOf(x), labelOf(y)), aspect, `a calls ${name} where b calls ${other}.`)
  if (x.type !== 'tool') return comparePrompts(a, x, b, y, name)
  return when(differ(x.content?.input, y.content?.input), aspect, `${name} is given different arguments.`)
}

function compareAnswers(x: Span, y: Span): Difference[] {
  const name = JSON.stringify(labelOf(x))
  const aspect = x.type === 'tool' ? 'toolCalls' : 'replies'
  // A replay by version 0.1.0 did not mark the denials that it injected, so equal results are the same answer.
  const excerpt = differ(x.error, y.error) ?? differ(outputOf(x), outputOf(y))
  if (!excerpt || x.denied === y.denied) return when(excerpt, aspect, `${name} answers differently.`)
  return when(differ(shownStatus(x), shownStatus(y)), aspect, `${name} is denied in ${x.denied ? 'a' : 'b'} only.`)
}

function compareCall(a: Compared, b: Compared, x: Span | undefined, y: Span | undefined): Difference[] {
  if (x && y) return [...compareRequests(a, x, b, y), ...compareAnswers(x, y)]
  const call = x ?? y
  if (!call) return []
  const summary = `Only ${x ? 'a' : 'b'} calls ${JSON.stringify(labelOf(call))}.`
  return when(differ(x && labelOf(x), y && labelOf(y)), call.type === 'tool' ? 'toolCalls' : 'prompts', summary)
}

/** The nth model call is held against the nth, and likewise tools. */
async function compareCalls(a: Compared, b: Compared): Promise<Difference[]> {
  const places = new Map([a, b].flatMap(({ unit }) => unit.calls.map((call, place) => [call, place] as const)))
  const placeOf = (difference: Difference): number =>
    Math.min(...[difference.a, difference.b].map((call) => (call && places.get(call)) ?? Number.MAX_SAFE_INTEGER))
  const found: Difference[] = []
  for (const type of ['llm', 'tool']) {
    const left = a.unit.calls.filter((call) => call.type === type)
    const right = b.unit.calls.filter((call) => call.type === type)
    for (let at = 0; at < Math.max(left.length, right.length); at++) {
      if (at % CALLS_PER_TURN === 0) await nextTurn()
      found.push(...compareCall(a, b, left[at], right[at]).map((each) => ({ ...each, a: left[at], b: right[at] })))
    }
  }
  return found.sort((x, y) => placeOf(x) - placeOf(y))
}

function compareVariables(a: Fields | undefined, b: Fields | undefined, moment: string): Difference[] {
  const keys = a && b ? changedKeys(a, b).map(({ key }) => JSON.stringify(key)) : []
  if (keys.length === 0) return []
  const summary = `Variables differ ${moment}: ${keys.join(', ')}.`
  return [{ aspect: 'variables', summary, excerpt: firstDifference(a, b) }]
}

/** Every way in which two units differ, in the order in which it came about. */
export async function compareUnits(a: Compared, b: Compared): Promise<Difference[]> {
  const [x, y] = [a.unit.span, b.unit.span]
  // Prompts that were reported on their own hold the time of day, so a model call's digest is the better witness.
  const hasModelCall = a.unit.calls.some((call) => a.digests.has(call.commandId ?? call.callId ?? ''))
  const reported = hasModelCall ? undefined : differAsPrompts(x.content?.prompts, y.content?.prompts)
  return [
    ...when(differ(x.content?.input, y.content?.input), 'prompts', 'The input differs.'),
    ...compareVariables(a.variables?.before, b.variables?.before, 'at the start'),
    ...when(reported, 'prompts', 'The prompts differ.'),
    ...(await compareCalls(a, b)),
    ...when(differ(x.status, y.status), 'status', `It is ${x.status} in a and ${y.status} in b.`),
    ...when(x.type === 'plan' ? undefined : differ(outputOf(x), outputOf(y)), 'output', 'The output differs.'),
    ...compareVariables(a.variables?.after, b.variables?.after, 'at the end'),
  ]
}
