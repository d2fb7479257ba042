import type { NatsConnection } from 'nats'
import { connectNats, type NatsAddress } from '../../stream/connect.js'
import { inboxPrefix } from '../../stream/subjects.js'
import { listenForWork, WORK_PREFIX } from '../../work/notices.js'
import { type CallAnswer, type CallName, type CallRequest, type Topic, WORKER_CALLS } from '../../work/protocol.js'
import { letProcessExit } from './let-process-exit.js'
import { CALL_TIMEOUT_MS, type Link, type Listener, Refused } from './link.js'

/** The work queue over NATS alone, within `tracewire.work.<project>` and the project's inbox. */
export class NatsLink implements Link {
  #connection?: Promise<NatsConnection>

  constructor(
    private readonly address: NatsAddress,
    private readonly project: string,
  ) {}

  async listen(topic: Topic, listener: Listener, signal: AbortSignal): Promise<void> {
    const nats = await this.#connect()
    const stop = listenForWork(nats, this.project, topic, listener.onNotice)
    signal.addEventListener('abort', stop)
    try {
      if (signal.aborted) return stop()
      const closed = nats.closed()
      await Promise.race([nats.flush().then(listener.onOpen), closed])
      const error = await closed
      if (error) throw error
    } finally {
      signal.removeEventListener('abort', stop)
    }
  }

  async call<Name extends CallName>(name: Name, request: CallRequest<Name>): Promise<CallAnswer<Name>> {
    const nats = await this.#connect()
    const subject = `${WORK_PREFIX}.${this.project}.call.${name}`
    const reply = await nats.request(subject, JSON.stringify(request), { timeout: CALL_TIMEOUT_MS })
    const body = reply.json<{ error?: string; code?: string }>()
    if (body.error !== undefined) throw body.code === 'unavailable' ? new Error(body.error) : new Refused(body.error)
    return WORKER_CALLS[name].answer.parse(body) as CallAnswer<Name>
  }

  async close(): Promise<void> {
    await (await this.#connection?.catch(() => undefined))?.close()
  }

  /** The client's own reconnecting is off, because its timers would hold the process while NATS is down. */
  #connect(): Promise<NatsConnection> {
    const forget = (): void => {
      this.#connection = undefined
    }
    if (!this.#connection) {
      const options = { reconnect: false, name: 'tracewire-worker', inboxPrefix: inboxPrefix(this.project) }
      this.#connection = connectNats(this.address, options)
      this.#connection
        .then((nats) => {
          letProcessExit(nats)
          return nats.closed()
        })
        .then(forget, forget)
    }
    return this.#connection
  }
}
