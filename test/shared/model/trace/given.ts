import type { MonitorEvent } from '../../../../shared/model/events/event.js'
import { formatEventId } from '../../../../shared/model/events/event-id.js'
import { buildTrace } from '../../../../shared/model/trace/build-trace.js'
import type { Prices } from '../../../../shared/model/trace/cost.js'
import { SessionFold } from '../../../../shared/model/trace/session-fold.js'
import type { TraceNode } from '../../../../shared/model/trace/trace-schema.js'

export const T0 = Date.UTC(2025, 9, 1)

/** An event type, its payload, and its time after `T0`. Without a time, events are 10 ms apart. */
export type Given = [type: string, data?: Record<string, unknown>, at?: number]

export function toEvents(given: Given[], sessionId = 'task'): MonitorEvent[] {
  return given.map(([type, data = {}, at], index) => {
    const id = formatEventId({ epoch: 1, sequence: index + 1, index: 0 })
    const timestamp = new Date(T0 + (at ?? index * 10)).toISOString()
    return { id, sourceId: id, sessionId, timestamp, type, level: 'info', category: 'execution', data }
  })
}

export function fold(given: Given[], prices?: Prices, content = true) {
  const folded = new SessionFold('task', prices, { content })
  for (const event of toEvents(given)) folded.apply(event)
  return folded
}

export const traceOf = (given: Given[]) => buildTrace(fold(given))

/** The tree as `root(plan(a b))`. */
export function outline(node: TraceNode): string {
  return node.children ? `${node.span_id}(${node.children.map(outline).join(' ')})` : node.span_id
}

export const shapeOf = (given: Given[]) => outline(traceOf(given).execution_tree)
