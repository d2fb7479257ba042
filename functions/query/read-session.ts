import type { MonitorEvent } from '../../shared/model/events/event.js'
import type { SessionKey } from '../../shared/model/events/session-key.js'
import { toTimelineEntry } from '../../shared/model/trace/build-trace.js'
import { SessionFold } from '../../shared/model/trace/session-fold.js'
import type { Dependencies } from '../../shared/server/function.js'
import { DistinctMessages } from '../../shared/server/history/distinct-messages.js'
import { sessionNotFound } from '../../shared/server/http/error-response.js'

/** The cached fold of a session, which has no content. Throws a 404 if there is none. */
export async function lightFold({ folds }: Dependencies, key: SessionKey): Promise<SessionFold> {
  const fold = await folds.get(key)
  if (!fold) throw sessionNotFound(key.sessionId)
  return fold
}

/** An empty fold that will keep inputs and outputs. */
export function contentFold({ prices, settings }: Dependencies, key: SessionKey): SessionFold {
  return new SessionFold(key.sessionId, prices, { content: true, staleAfterMs: settings.staleAfterMs })
}

/** A session's pages of events. The first is read at once, so that an unknown session is a 404 and not a broken body. */
export async function openEvents({ history }: Dependencies, key: SessionKey): Promise<AsyncGenerator<MonitorEvent[]>> {
  const pages = history.read(key)
  const first = await pages.next()
  if (first.done) throw sessionNotFound(key.sessionId)
  return (async function* () {
    yield first.value
    yield* pages
  })()
}

/** The timeline as JSON text, a page at a time, applying each event to the fold on its way. */
export async function* timelineJson(
  pages: AsyncIterable<MonitorEvent[]>,
  fold: SessionFold,
  eventLimit = Number.POSITIVE_INFINITY,
): AsyncGenerator<string> {
  const messages = new DistinctMessages()
  yield '['
  for await (const page of pages) {
    const events = page.slice(0, eventLimit - fold.eventCount)
    if (events.length === 0) break
    yield (fold.eventCount > 0 ? ',' : '') + JSON.stringify(events.map(toTimelineEntry)).slice(1, -1)
    messages.apply(fold, events)
  }
  yield ']'
}
