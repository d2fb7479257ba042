import { justBefore } from '../../../shared/model/events/event-id.js'
import type { SessionKey } from '../../../shared/model/events/session-key.js'
import type { MessagePools } from '../../../shared/model/events/shared-messages.js'
import type { SessionFold } from '../../../shared/model/trace/session-fold.js'
import type { Span, SpanContent } from '../../../shared/model/trace/span.js'
import type { History } from '../../../shared/server/history/history.js'
import { SpanFold } from './span-fold.js'

const PAGE_EVENTS = 1000

/** A session's fold without content, and what it takes to read content beside it. */
export interface OpenSession {
  history: History
  key: SessionKey
  fold: SessionFold
  pools: MessagePools
}

/** The content of one span. The stretches of the log between its events are not read. */
export async function readContent(session: OpenSession, span: Span): Promise<Partial<SpanContent>> {
  const { history, key, fold, pools } = session
  const part = new SpanFold(fold, span)
  let left = part.series
  let cursor = ''
  for (let next = left[0]; next; next = left[0]) {
    const after = next.first > cursor ? justBefore(next.first) : cursor
    const wanted = left.reduce((sum, { count }) => sum + count, 0)
    const page = await history.readUnexpanded(key, { after, pageSize: Math.min(wanted, PAGE_EVENTS) }).next()
    if (page.done) break
    for (const event of page.value) {
      cursor = event.id
      if (part.wants(event)) part.apply(pools.expand(event).event)
    }
    left = left.filter(({ last }) => last > cursor)
  }
  return part.content
}
