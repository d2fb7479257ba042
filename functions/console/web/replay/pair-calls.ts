import type { Call, NodeDiff, Side } from '../../../../shared/model/diff/diff-schema.js'
import { shownStatus } from '../../../../shared/model/trace/span.js'
import { type Part, readTurns, type Turn } from '../content/read-messages.js'
import { asText, unwrapResult } from '../content/values.js'
import { plural } from '../format/quantities.js'

const MAX_CALLS = 50

/** One row of a comparison. */
export interface Pair {
  label: string
  a: unknown
  b: unknown
}

function zip<Item>(a: Item[] = [], b: Item[] = []): [Item | undefined, Item | undefined][] {
  return Array.from({ length: Math.max(a.length, b.length) }, (_, index) => [a[index], b[index]])
}

/** Call ids are left out: they differ in every run and mean nothing. */
function partText(part: Part): string {
  if ('text' in part) return part.text
  if (part.kind === 'image') return '[image]'
  return part.kind === 'call' ? `${part.name}(${JSON.stringify(part.value) ?? ''})` : asText(part.value)
}

function turnText(turn: Turn | undefined): string | undefined {
  return turn?.parts.map(partText).join('\n')
}

function replyText(call: Call | undefined): string | undefined {
  return call && (call.error ?? readTurns(call.output, 'assistant').map(turnText).join('\n'))
}

function toolText(call: Call | undefined): string | undefined {
  if (!call) return undefined
  const status = shownStatus({ ...call, status: '→' })
  return `${call.name}(${JSON.stringify(call.input) ?? ''})\n${status} ${asText(call.error ?? unwrapResult(call.output))}`
}

interface Listed {
  calls: [Call | undefined, Call | undefined][]
  /** How many calls come before these. */
  first: number
  total: number
  noun: string
}

/** The calls to list. Of a long node, they are those from its first difference on. */
function listedCalls({ a, b, excerpts }: NodeDiff, kind: 'prompts' | 'toolCalls'): Listed {
  const all = zip(a?.[kind], b?.[kind])
  const differing = new Set(excerpts.flatMap(({ spanA, spanB }) => [spanA, spanB]))
  const at = all.findIndex((pair) => pair.some((call) => call && differing.has(call.spanId)))
  const first = Math.max(0, Math.min(at, all.length - MAX_CALLS))
  const noun = kind === 'prompts' ? 'Model calls' : 'Tool calls'
  return { calls: all.slice(first, first + MAX_CALLS), first, total: all.length, noun }
}

/** Each prompt repeats the conversation so far, so a pair of messages is listed only the first time that it appears. */
function modelPairs({ calls, first }: Listed): Pair[] {
  const listed = new Set<string>()
  const keyOf = (pair: Pair): string => JSON.stringify([pair.a, pair.b])
  return calls.flatMap(([left, right], index) => {
    const call = `Call ${first + index + 1}`
    const model = left?.name === right?.name ? [] : [{ label: `${call}: model`, a: left?.name, b: right?.name }]
    const messages = zip(readTurns(left?.input, 'user'), readTurns(right?.input, 'user'))
      .map(([one, other]) => ({ label: `${call}: ${(one ?? other)?.role}`, a: turnText(one), b: turnText(other) }))
      .filter((pair) => !listed.has(keyOf(pair)))
    const reply = { label: `${call}: reply`, a: replyText(left), b: replyText(right) }
    for (const pair of [...messages, reply]) listed.add(keyOf(pair))
    return [...model, ...messages, reply]
  })
}

function callCounts(side: Side | undefined): string | undefined {
  if (!side) return undefined
  const denied = side.toolCalls.filter((call) => call.denied).map(({ name }) => name)
  const counts = `${plural(side.prompts.length, 'model call')} and ${plural(side.toolCalls.length, 'tool call')}`
  return denied.length > 0 ? `${counts}\n${denied.length} denied: ${[...new Set(denied)].join(', ')}` : counts
}

/** How a node ended in two runs, row by row. A summary of the diff has all that this needs. */
export function outcomePairs({ a, b, variables }: NodeDiff): Pair[] {
  return [
    ...(a?.status === b?.status ? [] : [{ label: 'Status', a: a?.status, b: b?.status }]),
    { label: 'Output', a: a?.error ?? a?.output, b: b?.error ?? b?.output },
    ...variables.map((variable) => ({ label: `Variable ${variable.key}`, a: variable.a, b: variable.b })),
    { label: 'Calls', a: callCounts(a), b: callCounts(b) },
  ]
}

/** A node's model calls and tool calls in two runs, row by row. */
export function callPairs(node: NodeDiff): Pair[] {
  const [prompts, tools] = [listedCalls(node, 'prompts'), listedCalls(node, 'toolCalls')]
  const cut = [prompts, tools].filter(({ calls, total }) => calls.length < total)
  const ranges = cut.map(
    ({ calls, first, total, noun }) => `${noun} ${first + 1} to ${first + calls.length} of ${total}`,
  )
  return [
    ...ranges.map((range) => ({ label: 'Listed', a: range, b: range })),
    ...modelPairs(prompts),
    ...tools.calls.map(([left, right], index) => ({
      label: `Tool call ${tools.first + index + 1}`,
      a: toolText(left),
      b: toolText(right),
    })),
  ]
}
