import { randomUUID } from 'node:crypto'
import { createInbox, headers, type Msg, type NatsConnection, type PublishOptions } from 'nats'
import {
  type CallName,
  callSubject,
  HEADER_ROOM,
  LARGE_REQUEST_PREFIX,
  PARTS_HEADER,
  STATUS_HEADER,
} from '../../calls/agent-calls.js'
import { connectNats, type NatsAddress } from '../../stream/connect.js'
import { PAYLOAD_HEADER } from '../../stream/payloads.js'
import { putPayload } from '../../stream/put-payload.js'
import { inboxPrefix } from '../../stream/subjects.js'
import type { RawAnswer, Send } from './caller.js'

/** An open connection keeps the process alive, so it is closed soon after the last call. */
const LINGER_MS = 200

/** Sends calls as NATS requests. A large request goes through the object store, and a large answer comes in parts. */
export class NatsSender {
  #connection?: Promise<NatsConnection>
  #calls = 0
  #linger?: NodeJS.Timeout
  /** The calls in flight, which listen for a refusal of their subject. */
  readonly #onRefusal = new Set<(subject: string) => void>()

  constructor(
    private readonly address: NatsAddress,
    private readonly project: string,
  ) {}

  readonly send: Send = async (name, input, signal) => {
    clearTimeout(this.#linger)
    this.#calls++
    try {
      return await this.#request(await this.#connect(), name, input, signal)
    } finally {
      if (--this.#calls === 0) this.#linger = setTimeout(() => this.#close(), LINGER_MS)
    }
  }

  async #request(nats: NatsConnection, name: CallName, input: object, signal: AbortSignal): Promise<RawAnswer> {
    const subject = callSubject(this.project, name)
    const reply = createInbox(inboxPrefix(this.project))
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
        const first = parts[0]?.headers
        if (!first?.has(STATUS_HEADER)) throw new Error(`no instance answers on ${subject}`)
        if (parts.length < Number(first.get(PARTS_HEADER))) continue
        return {
          status: Number(first.get(STATUS_HEADER)),
          text: Buffer.concat(parts.map(({ data }) => data)).toString(),
        }
      }
    } finally {
      this.#onRefusal.delete(onRefusal)
    }
    if (!refused) throw signal.reason ?? new Error('the connection to NATS was lost')
    return {
      status: 403,
      text: JSON.stringify({ code: 'forbidden', error: `NATS does not allow publishing to ${subject}.` }),
    }
  }

  async #pack(nats: NatsConnection, input: object): Promise<[Uint8Array | undefined, PublishOptions]> {
    const body = Buffer.from(JSON.stringify(input))
    if (body.length + HEADER_ROOM <= (nats.info?.max_payload ?? 0)) return [body, {}]
    const name = LARGE_REQUEST_PREFIX + randomUUID()
    await putPayload(nats, { project: this.project, sessionId: name }, name, body)
    const reference = headers()
    reference.set(PAYLOAD_HEADER, name)
    return [undefined, { headers: reference }]
  }

  #connect(): Promise<NatsConnection> {
    if (this.#connection) return this.#connection
    const options = { reconnect: false, name: 'tracewire-calls', inboxPrefix: inboxPrefix(this.project) }
    const connection = connectNats(this.address, options)
    const forget = (): void => {
      if (this.#connection === connection) this.#connection = undefined
    }
    connection
      .then((nats) => {
        void this.#hearRefusals(nats)
        return nats.closed()
      })
      .then(forget, forget)
    this.#connection = connection
    return connection
  }

  /** NATS reports a publish that it refuses on the connection, not to the publisher. */
  async #hearRefusals(nats: NatsConnection): Promise<void> {
    for await (const { permissionContext } of nats.status()) {
      if (permissionContext) for (const listener of this.#onRefusal) listener(permissionContext.subject)
    }
  }

  #close(): void {
    this.#connection?.then((nats) => nats.close()).catch(() => {})
    this.#connection = undefined
  }
}
