import type { Call, NodeDiff } from '../../../../shared/model/diff/diff-schema.js'
import { type Part, readTurns, type Turn } from '../content/read-messages.js'
import { asText, unwrapResult } from '../content/values.js'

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
  return (
    call && `${call.name}(${JSON.stringify(call.input) ?? ''})\n→ ${asText(call.error ?? unwrapResult(call.output))}`
  )
}

/** Each prompt repeats the conversation so far, so a pair of messages is listed only the first time that it appears. */
function modelPairs({ a, b }: NodeDiff): Pair[] {
  const listed = new Set<string>()
  const keyOf = (pair: Pair): string => JSON.stringify([pair.a, pair.b])
  return zip(a?.prompts, b?.prompts)
    .slice(0, MAX_CALLS)
    .flatMap(([left, right], index) => {
      const call = `Call ${index + 1}`
      const model = left?.name === right?.name ? [] : [{ label: `${call}: model`, a: left?.name, b: right?.name }]
      const messages = zip(readTurns(left?.input, 'user'), readTurns(right?.input, 'user'))
        .map(([one, other]) => ({ label: `${call}: ${(one ?? other)?.role}`, a: turnText(one), b: turnText(other) }))
        .filter((pair) => !listed.has(keyOf(pair)))
      const reply = { label: `${call}: reply`, a: replyText(left), b: replyText(right) }
      for (const pair of [...messages, reply]) listed.add(keyOf(pair))
      return [...model, ...messages, reply]
    })
}

/** What a node did in two runs, row by row: its outcome, its variables, its model calls and its tool calls. */
export function pairsOf(node: NodeDiff): Pair[] {
  const { a, b } = node
  const tools = zip(a?.toolCalls, b?.toolCalls).slice(0, MAX_CALLS)
  const calls = Math.max(...[a, b].flatMap((side) => [side?.prompts.length ?? 0, side?.toolCalls.length ?? 0]))
  const counts = (side: typeof a): string | undefined =>
    side &&
    `${side.prompts.length} model and ${side.toolCalls.length} tool calls; the first ${MAX_CALLS} of each are listed`
  return [
    ...(a?.status === b?.status ? [] : [{ label: 'Status', a: a?.status, b: b?.status }]),
    { label: 'Output', a: a?.error ?? a?.output, b: b?.error ?? b?.output },
    ...node.variables.map((variable) => ({ label: `Variable ${variable.key}`, a: variable.a, b: variable.b })),
    ...(calls > MAX_CALLS ? [{ label: 'Calls', a: counts(a), b: counts(b) }] : []),
    ...modelPairs(node),
    ...tools.map(([left, right], index) => ({
      label: `Tool call ${index + 1}`,
      a: toolText(left),
      b: toolText(right),
    })),
  ]
}
