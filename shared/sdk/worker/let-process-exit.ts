import type { Socket } from 'node:net'
import type { NatsConnection } from 'nats'

const PING_MS = 15_000

interface ClientInternals {
  protocol: { transport: { socket: Socket }; heartbeats: { cancel(): void } }
}

/**
 * The client has no `unref`: its socket and its ping timer both hold the process.
 * This releases the one and replaces the other. The worker's tests notice if these internals move.
 */
export function letProcessExit(nats: NatsConnection): void {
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
