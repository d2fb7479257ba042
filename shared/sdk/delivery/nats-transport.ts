import type { NatsConnection } from 'nats'
import PQueue from 'p-queue'
import { readsSharedMessages } from '../../model/events/features.js'
import { describeServers } from '../../stream/connect.js'
import { askFeatures } from '../../stream/features.js'
import { publishBatch } from '../../stream/publish.js'
import { describeError } from '../serialise/describe-error.js'
import type { Address } from '../settings.js'
import { LazyNats } from './lazy-nats.js'
import type { Outgoing, SendResult, Transport } from './transport.js'

const CONCURRENT_TASKS = 128
const FEATURES_MAX_AGE_MS = 60_000
const NO_RESPONDERS = '503'
const TIMEOUT = 'TIMEOUT'

/** Publishes straight to JetStream, one stream message for each task of a batch. */
export class NatsTransport implements Transport {
  readonly #publishes = new PQueue({ concurrency: CONCURRENT_TASKS })
  /** So that a retry repeats only the tasks that failed. */
  readonly #published = new WeakSet<Outgoing>()
  readonly #nats: LazyNats
  #features?: { askedAt: number; list: string }

  constructor(private readonly address: Address) {
    this.#nats = new LazyNats(address, 'tracewire-sdk')
  }

  async expands(): Promise<boolean> {
    const askedAt = performance.now()
    if (!this.#features || askedAt - this.#features.askedAt > FEATURES_MAX_AGE_MS) {
      const nats = await this.#nats.connect().catch(() => undefined)
      if (nats) this.#features = { askedAt, list: await askFeatures(nats, this.address.project) }
    }
    return readsSharedMessages(this.#features?.list)
  }

  async send(batch: readonly Outgoing[]): Promise<SendResult> {
    try {
      await this.#publish(await this.#nats.connect(), batch)
      return { status: 'sent' }
    } catch (error) {
      const { code, message } = describeError(error)
      const cause = code === NO_RESPONDERS ? 'it has no Tracewire stream; start a Tracewire server on it' : message
      const reason = `NATS at ${describeServers(this.address.natsUrl ?? '')}: ${cause}`
      return { status: 'retry', reason, timedOut: code === TIMEOUT }
    }
  }

  close(): Promise<void> {
    return this.#nats.close()
  }

  async #publish(nats: NatsConnection, batch: readonly Outgoing[]): Promise<void> {
    const tasks = new Map<string, Outgoing[]>()
    for (const message of batch) {
      if (this.#published.has(message)) continue
      if (!tasks.get(message.taskId)?.push(message)) tasks.set(message.taskId, [message])
    }
    const publishes = [...tasks].map(([sessionId, messages]) => {
      const publish = async (): Promise<void> => {
        const texts = messages.map((message) => message.json)
        await publishBatch(nats, { project: this.address.project, sessionId }, texts)
        for (const message of messages) this.#published.add(message)
      }
      // The queue would only delay a batch that is within its limit.
      return tasks.size > CONCURRENT_TASKS ? this.#publishes.add(publish) : publish()
    })
    const failure = (await Promise.allSettled(publishes)).find((result) => result.status === 'rejected')
    if (failure) throw failure.reason
  }
}
