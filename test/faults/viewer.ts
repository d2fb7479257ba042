import { setTimeout as sleep } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import { createParser } from 'eventsource-parser'
import WebSocket from 'ws'
import type { Target } from './request.js'
import { messageAt, type PlannedSession, sourceIdAt } from './workload.js'

interface Seen {
  id: string
  sourceId: string
  data: unknown
}

/** Follows a session from after an id, until the connection ends or the signal aborts. */
type Connect = (
  target: Target,
  sessionId: string,
  after: string | undefined,
  onEvent: (event: Seen) => void,
  signal: AbortSignal,
) => Promise<void>

const TRANSPORTS = {
  async SSE({ url, headers }, sessionId, after, onEvent, signal) {
    const response = await fetch(`${url}/api/sessions/${encodeURIComponent(sessionId)}/stream`, {
      headers: { ...headers, ...(after && { 'last-event-id': after }) },
      signal,
    })
    const parser = createParser({ onEvent: ({ id, data }) => id && onEvent(JSON.parse(data)) })
    for await (const text of response.body?.pipeThrough(new TextDecoderStream()) ?? []) parser.feed(text)
  },
  WebSocket: ({ url, headers }, sessionId, after, onEvent, signal) =>
    new Promise((resolve) => {
      const socket = new WebSocket(`${url.replace('http', 'ws')}/ws`, { headers })
      signal.addEventListener('abort', () => socket.terminate())
      socket.on('error', () => undefined).on('close', () => resolve())
      socket.on('open', () => socket.send(JSON.stringify({ type: 'subscribe', sessionId, after })))
      socket.on('message', (text) => {
        const frame = JSON.parse(String(text))
        if (frame.type === 'monitor_event') onEvent(frame.event)
        if (frame.type === 'error') socket.terminate()
      })
    }),
} satisfies Record<string, Connect>

/** Besides what the faults do to it, a viewer leaves by itself after at most this long, and resumes. */
const STAY_MS = 6000

/** Watches one session to its end, and keeps everything that it is sent, repeats included. */
export class Viewer {
  readonly ids: string[] = []
  readonly sourceIds: string[] = []
  /** The producer ids of events whose payload was not the one sent. */
  readonly changed: string[] = []
  connections = 0
  done = false

  constructor(
    readonly session: PlannedSession,
    readonly transport: keyof typeof TRANSPORTS,
  ) {}

  async watch(target: Target, random: () => number) {
    const last = sourceIdAt(this.session, this.session.events - 1)
    for (; !this.done; await sleep(100)) {
      const leave = new AbortController()
      const timer = setTimeout(() => leave.abort(), 500 + random() * STAY_MS)
      const onEvent = ({ id, sourceId, data }: Seen) => {
        const sent = messageAt(this.session, this.ids.length)
        if (sent.id === sourceId && !isDeepStrictEqual(data, sent.payload)) this.changed.push(sourceId)
        this.ids.push(id)
        this.sourceIds.push(sourceId)
        this.done ||= sourceId === last
        if (this.done) leave.abort()
      }
      this.connections++
      await TRANSPORTS[this.transport](target, this.session.id, this.ids.at(-1), onEvent, leave.signal).catch(() => {})
      clearTimeout(timer)
    }
  }
}
