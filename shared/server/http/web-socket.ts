import type { Server } from 'node:http'
import type { Duplex } from 'node:stream'
import type { HttpBindings } from '@hono/node-server'
import { createNodeWebSocket } from '@hono/node-ws'
import type { Context, Env, Hono } from 'hono'
import type { WebSocket } from 'ws'
import { TracewireError } from '../../runtime/errors.js'
import { textFrames } from './text-frames.js'
import type { Transport } from './transport.js'

/** Clients send only short requests. */
const MAX_REQUEST_BYTES = 16 * 1024
/** Up to this much may wait in the socket before a sender has to. */
const SEND_BUFFER_BYTES = 256 * 1024
const GOING_AWAY = 1001

/** One WebSocket, with back-pressure. */
export class Socket implements Transport {
  #pingedAt: number | undefined
  #drained: Promise<void> | undefined

  constructor(
    private readonly ws: WebSocket,
    private readonly wire: Duplex,
  ) {
    ws.on('pong', () => {
      this.#pingedAt = undefined
    })
  }

  onMessage(listener: (text: string) => void): void {
    this.ws.on('message', (data) => listener(String(data)))
  }

  onClose(listener: () => void): void {
    this.ws.once('close', listener)
  }

  /** Writes {@link textFrames} if there is room for them, and says whether there was. */
  offer(frames: Buffer): boolean {
    if (this.wire.writableLength >= SEND_BUFFER_BYTES) return false
    // With compression off the library queues nothing itself, so its own frames cannot come between these.
    if (this.ws.readyState === this.ws.OPEN) this.wire.write(frames)
    return true
  }

  /** Writes {@link textFrames} once there is room. */
  async send(frames: Buffer): Promise<void> {
    while (!this.wire.destroyed && !this.offer(frames)) await this.#drain()
  }

  #drain(): Promise<void> {
    this.#drained ??= new Promise((resolve) => {
      const done = (): void => {
        this.wire.off('drain', done).off('close', done)
        this.#drained = undefined
        resolve()
      }
      this.wire.on('drain', done).on('close', done)
    })
    return this.#drained
  }

  /** Answers a request. A client that asks without reading is not listened to until it has read. */
  reply(text: string): void {
    this.ws.pause()
    void this.send(textFrames([text])).then(() => this.ws.resume())
  }

  unreadSince(): number | undefined {
    return this.#pingedAt
  }

  beat(): void {
    this.#pingedAt ??= performance.now()
    this.ws.ping()
  }

  close(stalled: boolean): void {
    if (stalled) this.ws.terminate()
    else this.ws.close(GOING_AWAY)
  }
}

/** Answers a request by opening a WebSocket. */
export type Upgrade = (c: Context, onOpen: (socket: Socket) => void) => Promise<Response>

export interface WebSockets {
  upgrade: Upgrade
  /** Lets a Node server hand its upgrade requests to the app. */
  attach(server: Server): void
}

/** The only place that knows the WebSocket library. */
export function createWebSockets<E extends Env>(app: Hono<E>): WebSockets {
  const { wss, upgradeWebSocket, injectWebSocket } = createNodeWebSocket({ app })
  wss.options.maxPayload = MAX_REQUEST_BYTES
  return {
    async upgrade(c, onOpen): Promise<Response> {
      const wire = (c.env as Partial<HttpBindings> | undefined)?.incoming?.socket
      if (!wire || c.req.header('upgrade')?.toLowerCase() !== 'websocket') {
        const message = 'Open this as a WebSocket. Where that is not possible, use GET /api/sessions/:id/stream.'
        throw new TracewireError('invalid', 'upgrade_required', message)
      }
      return upgradeWebSocket(c, {
        onOpen: (_, { raw }) => {
          try {
            if (raw) onOpen(new Socket(raw, wire))
          } catch {
            // The last free connection went to another client during the handshake.
            raw?.close(GOING_AWAY)
          }
        },
      })
    },
    attach: injectWebSocket,
  }
}
