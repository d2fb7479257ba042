import type { Hono } from 'hono'
import type { NatsConnection, Subscription } from 'nats'
import { isEvaluationSession } from '../../shared/model/events/evaluation-sessions.js'
import { type Announcement, streamProject } from '../../shared/protocol/routes/live.js'
import { updatesSubject } from '../../shared/protocol/subjects.js'
import { Signal } from '../../shared/runtime/waiting.js'
import { isViewersRun } from '../../shared/server/http/authorize.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { mount } from '../../shared/server/http/mount.js'
import { sseFrame, sseResponse } from '../../shared/server/http/sse.js'

interface Heard extends Pick<Announcement, 'sessionId' | 'userId'> {
  frame: string
}
type Listener = (heard: Heard) => void

/** A viewer that is this many sessions behind is closed. It reconnects, and reads the list again. */
const MAX_WAITING = 2000

/** One subscription a project, shared by its viewers on this instance. */
class ProjectFeeds {
  readonly #feeds = new Map<string, { subscription: Subscription; listeners: Set<Listener> }>()

  constructor(private readonly nats: NatsConnection) {}

  listen(project: string, listener: Listener, signal: AbortSignal): void {
    const { subscription, listeners } = this.#feeds.get(project) ?? this.#open(project)
    listeners.add(listener)
    signal.addEventListener('abort', () => {
      listeners.delete(listener)
      if (listeners.size > 0) return
      subscription.unsubscribe()
      this.#feeds.delete(project)
    })
  }

  #open(project: string): { subscription: Subscription; listeners: Set<Listener> } {
    const listeners = new Set<Listener>()
    const subscription = this.nats.subscribe(updatesSubject(project), {
      callback: (error, message) => {
        const heard = error ? undefined : readAnnouncement(message.string())
        if (heard) for (const listener of listeners) listener(heard)
      },
    })
    this.#feeds.set(project, { subscription, listeners })
    return { subscription, listeners }
  }
}

function readAnnouncement(json: string): Heard | undefined {
  try {
    const announcement = JSON.parse(json) as Announcement
    const frame = sseFrame({ event: 'session_update', json: JSON.stringify(announcement) })
    return { sessionId: announcement.sessionId, userId: announcement.userId, frame }
  } catch {
    return undefined
  }
}

/** Serves the changes of a whole project as SSE. A slow viewer gets only the newest update of each session. */
export function mountProjectStream(app: Hono<AppEnv>, nats: NatsConnection): void {
  const feeds = new ProjectFeeds(nats)
  mount(app, streamProject, ({ c, project, principal: { viewer } }) =>
    sseResponse(c, async function* (signal) {
      const waiting = new Map<string, string>()
      const wakeUp = new Signal()
      const hear = ({ sessionId, userId, frame }: Heard): void => {
        if (viewer && !isViewersRun(viewer, { sessionId, userId })) return
        if (isEvaluationSession(sessionId) && viewer?.sessionId !== sessionId) return
        if (waiting.size <= MAX_WAITING) waiting.set(sessionId, frame)
        wakeUp.notify()
      }
      if (signal.aborted) return
      feeds.listen(project, hear, signal)
      signal.addEventListener('abort', () => wakeUp.notify())
      while (!signal.aborted && waiting.size <= MAX_WAITING) {
        const frames = [...waiting.values()].join('')
        waiting.clear()
        if (frames === '') await wakeUp.wait()
        else yield frames
      }
    }),
  )
}
