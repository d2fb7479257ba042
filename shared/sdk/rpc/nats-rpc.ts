import { randomUUID } from 'node:crypto'
import { createInbox, headers, type Msg, type NatsConnection, type PublishOptions } from 'nats'
import type { Topic } from '../../protocol/jobs/job.js'
import {
  HEADER_ROOM,
  LARGE_REQUEST_PREFIX,
  PARTS_HEADER,
  type RpcName,
  rpcSubject,
  STATUS_HEADER,
  WORK_UNAVAILABLE,
} from '../../protocol/rpc.js'
import { inboxPrefix } from '../../protocol/subjects.js'
import { listenForWork } from '../../stream/job-notices.js'
import { PAYLOAD_HEADER } from '../../stream/payloads.js'
import { putPayload } from '../../stream/put-payload.js'
import { LazyNats } from '../delivery/lazy-nats.js'
import type { Address } from '../settings.js'
import type { JobListener, RawAnswer, RpcTransport } from './rpc-transport.js'

/** A 0.1 server answers a worker without headers, so the body tells the status. */
function statusOf(first: Msg): number {
  if (first.headers?.has(STATUS_HEADER)) return Number(first.headers.get(STATUS_HEADER))
  const { error, code } = first.json<{ error?: string; code?: string }>()
  return error === undefined ? 200 : code === WORK_UNAVAILABLE ? 503 : 400
}

/** Calls as NATS requests. A large request goes through the object store, and a large answer comes in parts. */
export class NatsRpc implements RpcTransport {
  readonly #nats: LazyNats
  /** The calls in flight, which listen for a refusal of their subject. */
  readonly #onRefusal = new Set<(subject: string) => void>()

  constructor(private readonly address: Address) {
    this.#nats = new LazyNats(address, 'tracewire-rpc', (nats) => void this.#hearRefusals(nats))
  }

  async request(name: RpcName, input: object, signal: AbortSignal): Promise<RawAnswer> {
    const nats = await this.#nats.connect()
    const subject = rpcSubject(this.address.project, name)
    const reply = createInbox(inboxPrefix(this.address.project))
    const [body, options] = await this.#pack(nats, input)
    signal.throwIfAborted()
    const answers = nats.subscribe(reply)
    const stop = (): void => answers.unsubscribe()
    let refused = false
    const onRefusal = (denied: string): void => {
      refused ||= denied === subject
      if (refused) stop()
    }
    signal.addEventListener('abort', stop)
    this.#onRefusal.add(onRefusal)
    nats.publish(subject, body, { ...options, reply })
    const parts: Msg[] = []
    try {
      for await (const part of answers) {
        parts.push(part)
        const [first = part] = parts
        if (first.data.length === 0) throw new Error(`no instance answers on ${subject}`)
        if (parts.length < Number(first.headers?.get(PARTS_HEADER))) continue
        return { status: statusOf(first), text: Buffer.concat(parts.map(({ data }) => data)).toString() }
      }
    } finally {
      this.#onRefusal.delete(onRefusal)
    }
    if (!refused) throw signal.reason ?? new Error('the connection to NATS was lost')
    const error = `NATS does not allow publishing to ${subject}.`
    return { status: 403, text: JSON.stringify({ code: 'forbidden', error }) }
  }

  async listen(topic: Topic, listener: JobListener, signal: AbortSignal): Promise<void> {
    const nats = await this.#nats.connect()
    const stop = listenForWork(nats, this.address.project, topic, listener.onNotice)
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

  close(): Promise<void> {
    return this.#nats.close()
  }

  async #pack(nats: NatsConnection, input: object): Promise<[Uint8Array | undefined, PublishOptions]> {
    const body = Buffer.from(JSON.stringify(input))
    if (body.length + HEADER_ROOM <= (nats.info?.max_payload ?? 0)) return [body, {}]
    const name = LARGE_REQUEST_PREFIX + randomUUID()
    await putPayload(nats, { project: this.address.project, sessionId: name }, name, body)
    const reference = headers()
    reference.set(PAYLOAD_HEADER, name)
    return [undefined, { headers: reference }]
  }

  /** NATS reports a publish that it refuses on the connection, not to the publisher. */
  async #hearRefusals(nats: NatsConnection): Promise<void> {
    for await (const { permissionContext } of nats.status()) {
      if (permissionContext) for (const listener of this.#onRefusal) listener(permissionContext.subject)
    }
  }
}
