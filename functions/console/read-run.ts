import type { MonitorEvent } from '../../shared/model/events/event.js'
import type { SessionKey } from '../../shared/model/events/session-key.js'
import { SessionFold } from '../../shared/model/trace/session-fold.js'
import type { Dependencies } from '../../shared/server/function.js'
import { sessionNotFound } from '../../shared/server/http/error-response.js'

/** The trace page leaves payloads out once their JSON comes to more than this. */
export const MAX_PAYLOAD_MEGABYTES = 8

/** A run as the trace page shows it. */
export interface PageRun {
  /** Has content only if `withPayloads`. Otherwise it is the cached one, which moves on with the session. */
  fold: SessionFold
  pages: AsyncIterable<MonitorEvent[]> | Iterable<MonitorEvent[]>
  withPayloads: boolean
}

/** Reads a run whole, or without content if it is too large. Throws a 404 if there is none. */
export async function readRun({ history, folds, prices }: Dependencies, key: SessionKey): Promise<PageRun> {
  const fold = new SessionFold(key.sessionId, prices, { content: true })
  const pages: MonitorEvent[][] = []
  let bytes = 0
  for await (const page of history.read(key)) {
    for (const event of page) bytes += Buffer.byteLength(JSON.stringify(event.data))
    if (bytes > MAX_PAYLOAD_MEGABYTES * 1024 * 1024) {
      const light = await folds.get(key)
      if (!light) throw sessionNotFound(key.sessionId)
      return { fold: light, pages: history.readUnexpanded(key), withPayloads: false }
    }
    for (const event of page) fold.apply(event)
    pages.push(page)
  }
  if (fold.eventCount === 0) throw sessionNotFound(key.sessionId)
  return { fold, pages, withPayloads: true }
}
