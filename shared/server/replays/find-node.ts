import type { SessionKey } from '../../model/events/session-key.js'
import { asId, asIds } from '../../model/trace/fields.js'
import { flatten, type TreeRow } from '../../model/trace/flatten.js'
import { toLogEntry } from '../../model/trace/log-entry.js'
import type { SessionFold } from '../../model/trace/session-fold.js'
import { TracewireError } from '../../runtime/errors.js'
import type { History } from '../history/history.js'

/** The node that the event with this step index names, for a step that begins no span. */
async function nodeOfEvent(history: History, key: SessionKey, stepIndex: number): Promise<string | undefined> {
  let position = 0
  for await (const page of history.readUnexpanded(key)) {
    for (const event of page) {
      const { data, stepIndex: own } = toLogEntry(event, ++position)
      if (own === stepIndex) return asId(data.nodeId ?? data.node_id ?? data.afterNodeId) ?? asIds(data.nodeIds)?.[0]
    }
  }
  return undefined
}

/** The node that a step belongs to. A step inside nested nodes means the outermost, which is what a worker can run. */
export async function findNodeOfStep(
  history: History,
  key: SessionKey,
  fold: SessionFold,
  stepIndex: number,
): Promise<string> {
  const rows = flatten(fold)
  const begun = rows.find(({ span }) => span.stepIndex === stepIndex)
  let nodeId = begun?.span.nodeId ?? (await nodeOfEvent(history, key, stepIndex))
  let row: TreeRow | undefined = begun ?? rows.find(({ span }) => span.type === 'node' && span.nodeId === nodeId)
  for (; row; row = row.parent) if (row.span.type === 'node') nodeId = row.span.nodeId
  if (nodeId !== undefined) return nodeId
  const message = `Step ${stepIndex} is not part of any node. Take a step_index from the session's trace, or give nodeId.`
  throw new TracewireError('not_found', 'step_not_found', message)
}
