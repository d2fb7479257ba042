import type { SessionFold } from '../../../../shared/model/trace/session-fold.js'
import { labelOf, type Span, shownStatus } from '../../../../shared/model/trace/span.js'
import { readTurns } from '../content/read-messages.js'
import type { CallPlace } from './result-edit.js'

/** Where a replay starts: at a call, at a node, or with neither at the beginning of the run. */
export interface Start {
  from?: string
  nodeId?: string
}

/** A tool call whose result a replay can replace. */
export interface RecordedCall {
  /** Its key in `toolResults`. */
  id: string
  spanId: string
  name: string
  /** Its place among the run's tool calls, from 1. */
  number: number
  place: CallPlace
  status: string
  args: unknown
  result: unknown
}

/** The id under which a call is recorded. Undefined for any other step. */
export function recordIdOf(span: Span): string | undefined {
  return span.type === 'llm' || span.type === 'tool' ? (span.commandId ?? span.callId) : undefined
}

/** A node's label, or its id if it has not run. */
export function nodeLabel(fold: SessionFold, nodeId: string): string {
  const node = fold.state.spans.index.nodes.get(nodeId)
  return node ? labelOf(node) : nodeId
}

/** Names a node, or a call with its place in the run, as in "search (tool call 12)". */
export function startLabel(fold: SessionFold, { from, nodeId }: Start): string {
  const { all, byId } = fold.state.spans.index
  const call = from === undefined ? undefined : byId.get(from)
  if (!call) return nodeId === undefined ? 'a call' : nodeLabel(fold, nodeId)
  const number = all.filter(({ type }) => type === call.type).indexOf(call) + 1
  return `${labelOf(call)} (${call.type === 'llm' ? 'model' : 'tool'} call ${number})`
}

/** The outermost node around a step, which is what a worker runs. */
function outerNodeOf(fold: SessionFold, span: Span | undefined): string | undefined {
  let nodeId: string | undefined
  for (let outer = span; outer; outer = fold.state.spans.links.parentOf(outer)) {
    if (outer.type === 'node') nodeId = outer.nodeId
  }
  return nodeId
}

function firstSpan(fold: SessionFold, { from, nodeId }: Start): Span | undefined {
  const { all, byId, nodes } = fold.state.spans.index
  if (from !== undefined) return byId.get(from)
  return nodeId === undefined ? all.find(({ type }) => type === 'node') : nodes.get(nodeId)
}

/** The node that a replay runs first, with the system prompt and model of the first call that an edit reaches. */
export function recordedNode(
  fold: SessionFold,
  start: Start,
): { nodeId?: string; systemPrompt: string; model?: string } {
  const { all, nodes } = fold.state.spans.index
  const first = firstSpan(fold, start)
  const nodeId = start.nodeId ?? outerNodeOf(fold, first)
  const calls = all.filter((span) => span.type === 'llm' && [span.nodeId, outerNodeOf(fold, span)].includes(nodeId))
  const call = calls.find(({ index }) => index >= (first?.index ?? 0)) ?? calls.at(-1)
  const prompts = nodes.get(nodeId ?? '')?.content?.prompts?.flatMap(({ role, text }) => readTurns(text, role)) ?? []
  const system = [...prompts, ...readTurns(call?.content?.input, 'user')].find(({ role }) => role === 'system')
  return {
    nodeId,
    systemPrompt: system?.parts.map((part) => (part.kind === 'text' ? part.text : '')).join('') ?? '',
    model: call?.model,
  }
}

/** The tool calls from a start on. Without `cascade`, only those of its node. */
export function recordedCalls(fold: SessionFold, start: Start, cascade: boolean): RecordedCall[] {
  const first = firstSpan(fold, start)
  const node = outerNodeOf(fold, first)
  const tools = fold.state.spans.index.all.filter(({ type }) => type === 'tool')
  const counts = new Map<string | undefined, number>()
  return tools.flatMap((span, at) => {
    const place = { nodeId: span.nodeId, index: counts.get(span.nodeId) ?? 0 }
    counts.set(span.nodeId, place.index + 1)
    const id = recordIdOf(span)
    if (id === undefined || span.index < (first?.index ?? 0)) return []
    if (!cascade && outerNodeOf(fold, span) !== node) return []
    const { input: args, output: result } = span.content ?? {}
    return { id, spanId: span.id, name: labelOf(span), number: at + 1, place, status: shownStatus(span), args, result }
  })
}
