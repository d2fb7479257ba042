import type { Socket } from 'node:net'
import type { NatsConnection } from 'nats'
import { inboxPrefix } from '../../protocol/subjects.js'
import { connectNats } from '../../stream/connect.js'
import type { Address } from '../settings.js'

const PING_MS = 15_000

interface ClientInternals {
  protocol: { transport: { socket: Socket }; heartbeats: { cancel(): void } }
}

/**
 * The client has no `unref`: its socket and its ping timer both hold the process.
 * This releases the one and replaces the other. The worker's tests notice if these internals move.
 */
function letProcessExit(nats: NatsConnection): void {
  const { transport, heartbeats } = (nats as unknown as ClientInternals).protocol
  transport.socket.unref()
  heartbeats.cancel()
  let answered = true
  const timer = setInterval(() => {
    if (!answered) transport.socket.destroy()
    answered = false
    nats.flush().then(
      () => {
        answered = true
      },
      () => {},
    )
  }, PING_MS).unref()
  void nats.closed().then(() => clearInterval(timer))
}

/**
 * An agent's connection to NATS, opened when it is needed and again after it is lost. It never holds the process.
 * The client's own reconnecting is off, because its timers would do so while NATS is down.
 */
export class LazyNats {
  #connection?: Promise<NatsConnection>

  constructor(
    private readonly address: Address,
    private readonly name: string,
    private readonly onConnect?: (nats: NatsConnection) => void,
  ) {}

  connect(): Promise<NatsConnection> {
    if (this.#connection) return this.#connection
    const { natsUrl: url = '', natsCreds: credsFile, natsCa: caFile, project } = this.address
    const options = { reconnect: false, name: this.name, inboxPrefix: inboxPrefix(project) }
    const forget = (): void => {
      this.#connection = undefined
    }
    this.#connection = connectNats({ url, credsFile, caFile }, options)
    this.#connection
      .then((nats) => {
        letProcessExit(nats)
        this.onConnect?.(nats)
        return nats.closed()
      })
      .then(forget, forget)
    return this.#connection
  }

  async close(): Promise<void> {
    await (await this.#connection?.catch(() => undefined))?.close()
  }
}
