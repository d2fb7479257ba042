import type { Level, MonitorEvent } from '../model/events/event.js'
import { isFinalStatus } from '../model/trace/lifecycle.js'
import type { ChatEvent } from '../protocol/chat-events.js'
import { restoreRepeats } from '../protocol/repeated-messages.js'
import { type ChatRequest, streamChat } from '../protocol/routes/chat.js'
import {
  type Announcement,
  openSocket,
  type SessionUpdateMessage,
  streamProject,
  streamSession,
} from '../protocol/routes/live.js'
import { workFeed } from '../protocol/routes/work.js'
import type { Connection } from './connection.js'
import { resumingFrames, type StreamOptions } from './resuming-frames.js'
import type { QueryOf } from './route-methods.js'

export interface SubscribeOptions extends StreamOptions {
  /** Start after this event. Default: at the first. */
  after?: string
  /** With `end`, the iteration ends once the session has. */
  until?: 'end'
  /** The lowest level to receive. */
  level?: Level
  /** The event types to receive. */
  types?: readonly string[]
  /** Transfer each message of a prompt once. Events are whole all the same, and share their message objects. */
  shareMessages?: boolean
  /** As `shareMessages`, and an OTLP span has a long prompt in `data.messages` instead of its attributes. */
  abridge?: boolean
  /** Called when the session's status or totals change. */
  onUpdate?: (update: SessionUpdateMessage['data']) => void
}

/** The subscriptions. Each connects when it is first read, and resumes by itself until it is left or aborted. */
export interface StreamMethods {
  /**
   * A session's events, each once and in order, stored ones first. The session need not exist yet.
   *
   * @example for await (const event of client.subscribe(id, { until: 'end' })) console.log(event.type)
   */
  subscribe(sessionId: string, options?: SubscribeOptions): AsyncGenerator<MonitorEvent, void>
  /** An update for every session of the project that changes. Those missed while retrying are not sent later. */
  subscribeProject(options?: StreamOptions): AsyncGenerator<Announcement, void>
  /** Runs one chat turn and gives its events, up to `completed`, `cancelled` or `error`. The turn runs once. */
  streamChat(request: ChatRequest, options?: StreamOptions): AsyncGenerator<ChatEvent, void>
  /** The notices by which a worker hears of jobs. */
  subscribeWork(topic: QueryOf<typeof workFeed.query>, options?: StreamOptions): AsyncGenerator<unknown, void>
  /** The address to open a WebSocket at. */
  socketUrl(): string
}

/** `crypto.randomUUID` is missing on pages served over plain HTTP. */
function randomId(): string {
  return Array.from(crypto.getRandomValues(new Uint32Array(4)), (part) => part.toString(36)).join('-')
}

export function streamMethods(connection: Connection): StreamMethods {
  return {
    async *subscribe(sessionId, options = {}) {
      const { after, until, level, types, onUpdate } = options
      let final = false
      const restore = restoreRepeats()
      const repeats = options.abridge ? 'abridge' : options.shareMessages ? 'refer' : undefined
      const query = { after, until, level, types: types?.join(','), repeats }
      const source = { route: streamSession, path: [sessionId], query, isOver: () => final && until === 'end' }
      for await (const { event, data } of resumingFrames(connection, source, options)) {
        const update = event === 'session_update' ? (JSON.parse(data) as SessionUpdateMessage).data : undefined
        final = update !== undefined && isFinalStatus(update.status)
        if (update) onUpdate?.(update)
        else yield restore(JSON.parse(data) as MonitorEvent)
      }
    },

    async *subscribeProject(options = {}) {
      for await (const { data } of resumingFrames(connection, { route: streamProject }, options)) {
        yield JSON.parse(data) as Announcement
      }
    },

    async *streamChat(request, options = {}) {
      // With an id, a request that is sent again before any frame arrived joins its turn.
      const body = { ...request, messageId: request.messageId ?? randomId() }
      for await (const { id, data } of resumingFrames(connection, { route: streamChat, body }, options)) {
        yield JSON.parse(data) as ChatEvent
        if (id?.endsWith('.end')) return
      }
    },

    async *subscribeWork(topic, options = {}) {
      for await (const { data } of resumingFrames(connection, { route: workFeed, query: topic }, options)) {
        yield JSON.parse(data) as unknown
      }
    },

    socketUrl: () => connection.urlOf(openSocket, {}).replace(/^http/i, 'ws'),
  }
}
