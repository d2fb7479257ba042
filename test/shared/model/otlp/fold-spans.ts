import { writeSpans } from '../../../../shared/model/otlp/envelope.js'
import { writeLogs } from '../../../../shared/model/otlp/write-logs.js'
import { buildTrace } from '../../../../shared/model/trace/build-trace.js'
import { SessionFold } from '../../../../shared/model/trace/session-fold.js'
import { loadPrices } from '../../../../shared/server/load-prices.js'
import { otlpRequest } from './build-spans.js'

export const LIMITS = { maxDepth: 128, maxMessageBytes: 16_000_000, maxRequestBytes: 64_000_000 }
const prices = await loadPrices()

export function toEvents(messages) {
  return messages.map(({ taskId, type, ts, payload }, at) => {
    const id = String(at).padStart(6, '0')
    return { id, sourceId: id, sessionId: taskId, timestamp: new Date(ts ?? 0).toISOString(), type, data: payload }
  })
}

export function messagesOf(request) {
  return [...writeSpans(request, LIMITS), ...writeLogs(request, LIMITS)].flatMap((written) =>
    'json' in written ? JSON.parse(written.json) : [],
  )
}

export function foldEvents(events, content = true) {
  const fold = new SessionFold('trace', prices, { content })
  for (const event of events) fold.apply(event)
  return fold
}

/** The fold of one trace's requests. As in the store, the first message with an id stands. */
export function foldRequests(requests, content = true) {
  const byId = new Map()
  for (const message of requests.flatMap(messagesOf)) if (!byId.has(message.id)) byId.set(message.id, message)
  return foldEvents(toEvents([...byId.values()]), content)
}

/** The session and the tree that these spans make, in this order. */
export function foldSpans(spans, content = true) {
  const fold = foldEvents(toEvents(messagesOf(otlpRequest(spans))), content)
  const tree = buildTrace(fold).execution_tree
  return { fold, session: fold.session(), tree, first: tree.children?.[0] }
}
