import { isFinalStatus } from './lifecycle.js'
import type { SessionFold } from './session-fold.js'
import { type Span, timeOf } from './span.js'

/** A span in its place in the tree. */
export interface TreeRow {
  span: Span
  /** Undefined only for the root. */
  parent?: TreeRow
  depth: number
  childCount: number
  /** A tool outside the session's `allowedTools`. */
  unauthorized: boolean
  /** The parent that the span names, when that is missing or closes a cycle. */
  missingParentId?: string
}

/** The root span, which stands for the session itself. */
function rootOf(fold: SessionFold): Span {
  const { spans, lifecycle, profile } = fold.state
  const { status } = lifecycle
  const { root } = spans.index
  return {
    ...root,
    name: profile.names.agentName ?? 'Run',
    status: isFinalStatus(status) ? status : 'running',
    startTime: fold.times.start,
    endTime: fold.times.end,
    content: root.content && { ...root.content, input: profile.content.input, output: profile.content.output },
  }
}

/** The session's tree, depth first with siblings in order of time. It does not recurse, so depth is no limit. */
export function flatten(fold: SessionFold): TreeRow[] {
  const { index, links } = fold.state.spans
  // A plan that hangs under another span cannot be the parent of every node without closing a cycle.
  const plans = index.all.filter((span) => span.type === 'plan' && (links.parentOf(span) ?? index.root) === index.root)
  const children: Span[][] = []
  let plan = plans[0]
  let nextPlan = 1
  for (const span of index.all) {
    if (span === index.root) continue
    if (span === plans[nextPlan]) plan = plans[nextPlan++]
    const underPlan = span.type === 'node' && span.parentId === undefined && span.nodeId !== undefined
    const parent = links.parentOf(span) ?? (underPlan ? plan : undefined) ?? index.root
    if (!children[parent.index]?.push(span)) children[parent.index] = [span]
  }

  const rows: TreeRow[] = []
  const pending: TreeRow[] = [{ span: rootOf(fold), depth: 0, childCount: 0, unauthorized: false }]
  for (let row = pending.pop(); row; row = pending.pop()) {
    rows.push(row)
    const below = children[row.span.index]?.sort((a, b) => timeOf(b) - timeOf(a) || b.index - a.index) ?? []
    row.childCount = below.length
    for (const span of below) {
      const unauthorized = fold.state.profile.forbids(span)
      const missingParentId = links.parentOf(span) || span.parentId === index.rootAlias ? undefined : span.parentId
      pending.push({ span, parent: row, depth: row.depth + 1, childCount: 0, unauthorized, missingParentId })
    }
  }
  return rows
}
