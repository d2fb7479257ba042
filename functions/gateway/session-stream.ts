import type { Hono } from 'hono'
import { LEVELS, type Level, type MonitorEvent } from '../../shared/model/events/event.js'
import { HEARTBEAT } from '../../shared/model/events/event-type.js'
import type { SessionKey } from '../../shared/model/events/session-key.js'
import { referToRepeats } from '../../shared/protocol/repeated-messages.js'
import { streamSession } from '../../shared/protocol/routes/live.js'
import type { Dependencies } from '../../shared/server/function.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { mount } from '../../shared/server/http/mount.js'
import { sseFrame, sseResponse } from '../../shared/server/http/sse.js'
import { Delivery } from '../../shared/server/live/delivery.js'
import { abridgeSpan } from './abridge-span.js'

type Filter = (event: MonitorEvent) => boolean

const UPDATE = 'session_update'

function toFrames(events: readonly MonitorEvent[]): Buffer {
  const frames = events.map((event) =>
    sseFrame({
      // A heartbeat is not stored, so it is no place to resume from.
      id: event.type === HEARTBEAT ? undefined : event.id,
      // A producer's event must not pass for the server's own frame.
      event: event.type === UPDATE ? undefined : event.type,
      json: JSON.stringify(event),
    }),
  )
  return Buffer.from(frames.join(''))
}

function filterOf(level: Level = 'trace', types?: string): Filter {
  const levels = new Set(LEVELS.slice(LEVELS.indexOf(level)))
  const wanted = types === undefined ? undefined : new Set(types.split(',').map((type) => type.trim()))
  return (event) => levels.has(event.level) && (wanted?.has(event.type) ?? true)
}

/** Whether the session has ended and the viewer has had all that it asked for. */
async function seenToEnd(
  { folds, history }: Dependencies,
  key: SessionKey,
  after: string,
  wanted: Filter,
): Promise<boolean> {
  if (!(await folds.get(key))?.isFinal) return false
  for await (const page of history.read(key, { after })) if (page.some(wanted)) return false
  return true
}

/** Serves one session as SSE. */
export function mountSessionStream(app: Hono<AppEnv>, deps: Dependencies): void {
  mount(app, streamSession, async ({ c, params, query, session }) => {
    const key = await session(params.id)
    const lastEventId = c.req.header('last-event-id') || undefined
    const after = lastEventId ?? query.after
    const wanted = filterOf(query.level, query.types)
    if (after !== undefined) {
      await deps.history.checkIssued(after, lastEventId ? 'Last-Event-ID' : 'after')
      // In an outage the stream is opened all the same: an EventSource never retries after an error status.
      if (query.until && (await seenToEnd(deps, key, after, wanted).catch(() => false))) return c.body(null, 204)
    }
    return sseResponse(c, async function* (signal) {
      const refer = query.repeats && referToRepeats()
      for await (const item of deps.live.follow(key, { after, signal })) {
        if (item instanceof Delivery) {
          const passed = item.only(wanted)
          const events = query.repeats === 'abridge' ? passed.events.map(abridgeSpan) : passed.events
          if (events.length > 0) yield refer ? toFrames(events.map(refer)) : passed.framed(toFrames)
          continue
        }
        yield sseFrame({ event: UPDATE, json: item.json })
        if (query.until && item.final) return
      }
    })
  })
}
