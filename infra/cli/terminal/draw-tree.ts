import type { TraceNode } from '../../../shared/client/index.js'
import { countOf, formatCost, formatDuration } from './figures.js'
import { plainLine } from './plain-text.js'

/** Deeper levels are not indented further, so that a runaway recursion still fits a screen. */
const MAX_INDENT = 32 * 3

function describe(node: TraceNode): string {
  const { type, status, usage, start_time: start, end_time: end } = node
  const name = (type === 'llm' ? node.model : undefined) ?? node.tool_name ?? node.name ?? node.node_id ?? node.span_id
  const facts = [
    `${type} ${plainLine(name, 80)}`,
    type === 'node' && node.node_id !== undefined && node.node_id !== name && `(${node.node_id})`,
    status !== 'completed' && status !== undefined && `[${status}]`,
    node.denied && '[denied]',
    node.unauthorized && '[unauthorized]',
    node.replayed && '[replayed]',
    start && end && formatDuration(Date.parse(end) - Date.parse(start)),
    usage?.totalTokens && countOf(usage.totalTokens, 'token'),
    formatCost(node.cost),
    plainLine(node.error ?? node.payload_summary ?? '', 80),
    // What `replay --from` takes.
    (type === 'llm' || type === 'tool') && node.node_id !== undefined && `(${node.span_id})`,
  ]
  return facts.flatMap((fact) => (fact ? plainLine(fact) : [])).join('  ')
}

/** An execution tree as lines of text. It does not recurse, so depth is no limit. */
export function* drawTree(root: TraceNode): Generator<string> {
  const pending = [{ node: root, branch: '', below: '' }]
  for (let row = pending.pop(); row; row = pending.pop()) {
    yield row.branch + describe(row.node)
    const indent = row.below.slice(0, MAX_INDENT)
    for (const [fromEnd, node] of (row.node.children ?? []).toReversed().entries()) {
      pending.push({ node, branch: indent + (fromEnd ? '├─ ' : '└─ '), below: indent + (fromEnd ? '│  ' : '   ') })
    }
  }
}
