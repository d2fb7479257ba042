import type { MonitorEvent } from '../events/event.js'
import { attemptsOf } from './attempts.js'
import { defined, elapsed, formatTime } from './fields.js'
import { flatten, type TreeRow } from './flatten.js'
import type { SessionFold } from './session-fold.js'
import { labelOf, ROOT_ID } from './span.js'
import { spendByRow } from './spend.js'
import type { Spend, TimelineEntry, Trace, TraceNode } from './trace-schema.js'

function toNode({ span, parent, unauthorized, missingParentId }: TreeRow, spend: Spend | undefined): TraceNode {
  const { content } = span
  return defined({
    span_id: span.id,
    parent_id: parent?.span.id,
    missing_parent_id: missingParentId,
    type: span.type,
    name: span.type === 'tool' || span.type === 'job' ? undefined : span.name,
    node_id: span.nodeId,
    tool_name: span.type === 'tool' ? span.name : undefined,
    call_id: span.callId ?? span.commandId,
    provider: span.provider,
    model: span.model,
    start_time: formatTime(span.startTime),
    end_time: formatTime(span.endTime),
    step_index: span.stepIndex,
    input: content?.input,
    output: content?.output ?? (content?.text || undefined),
    reasoning: content?.thinking || content?.reasoning?.join('\n'),
    payload_summary: span.summary,
    status: span.status,
    error: span.error,
    unauthorized: unauthorized || undefined,
    replayed: span.replayed,
    denied: span.denied,
    usage: spend?.usage,
    cost: spend?.cost,
    unpriced_calls: spend?.unpriced_calls,
  })
}

function toTree(rows: TreeRow[]): TraceNode {
  const spend = spendByRow(rows)
  // Rows come depth first, so a row's parent is the latest node one level up.
  const path: TraceNode[] = []
  for (const row of rows) {
    const node = toNode(row, spend.get(row))
    const parent = row.depth > 0 ? path[row.depth - 1] : undefined
    if (parent && !parent.children?.push(node)) parent.children = [node]
    path[row.depth] = node
  }
  return path[0] ?? { span_id: ROOT_ID, type: 'job' }
}

function nodeDurations(fold: SessionFold): Trace['node_durations'] {
  const attempts = fold.state.spans.index.all.flatMap((span) =>
    attemptsOf(span).map((attempt) => ({ nodeId: span.nodeId ?? span.id, ...attempt })),
  )
  return attempts
    .sort((a, b) => (a.startTime ?? a.endTime ?? 0) - (b.startTime ?? b.endTime ?? 0))
    .map(({ nodeId, startTime, endTime }) =>
      defined({
        node_id: nodeId,
        started_at: formatTime(startTime),
        finished_at: formatTime(endTime),
        duration_ms: elapsed(startTime, endTime),
      }),
    )
}

/** An event as a row of a trace's timeline. */
export function toTimelineEntry(event: MonitorEvent): TimelineEntry {
  return { type: event.type, created_at: event.timestamp, payload: event.data }
}

/**
 * A session's execution trace, apart from its timeline. Inputs and outputs need a fold with content.
 * The tree may be too deep for `JSON.stringify`: write it with `treeJson`.
 */
export function buildTrace(fold: SessionFold): Omit<Trace, 'timeline'> {
  const rows = flatten(fold)
  const steps = rows.map(({ span, depth }) =>
    defined({
      span_id: span.id,
      type: span.type,
      label: labelOf(span),
      depth,
      start_time: formatTime(span.startTime),
      duration_ms: elapsed(span.startTime, span.endTime),
    }),
  )
  return { job_id: fold.sessionId, node_durations: nodeDurations(fold), execution_tree: toTree(rows), steps }
}
