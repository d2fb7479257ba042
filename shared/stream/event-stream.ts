import { Events, type JetStreamManager, type NatsConnection } from 'nats'
import PQueue from 'p-queue'
import type { Message } from '../model/events/message.js'
import type { MessageLimits } from '../model/events/read-message.js'
import type { SessionKey } from '../model/events/session-key.js'
import { storableText } from '../model/events/storable.js'
import { EVENTS_STREAM, eventsSubject } from '../protocol/subjects.js'
import { TracewireError } from '../runtime/errors.js'
import { coalesce } from '../runtime/waiting.js'
import { apiErrorCode, CONSUMER_NOT_FOUND, STREAM_FULL, STREAM_NOT_FOUND, unlessMissing } from './api-errors.js'
import { type Batch, decodeBatch } from './decode-batch.js'
import { publishBatch } from './publish.js'
import { type MessagePage, readSubject } from './read-subject.js'
import { wantedMaxBytes } from './resize-streams.js'
import { consumerName, type StreamSettings, setUpStream, stampedEpoch } from './set-up-stream.js'
import type { StreamMessage } from './stream-message.js'

/** The stream at one moment. */
export interface StreamState {
  epoch: number
  /** Everything before this has been trimmed. At least 1. */
  firstSequence: number
  lastSequence: number
  messages: number
  bytes: number
  maxBytes: number
  replicas: number
}

/** How far the shared consumer has come. */
export interface ConsumerProgress {
  /** Every message at or below this sequence is in Postgres. */
  ackFloor: number
  /** Messages that are not stored yet. */
  lag: number
}

const PUBLISHING_SESSIONS = 64

/** The event stream, as functions use it. It sets itself up again if it is deleted. */
export class EventStream {
  #connected = true
  #created: string | undefined
  readonly #onReconnect = new Set<() => void>()
  readonly #setUp = coalesce(() => setUpStream(this.manager, this.settings))

  constructor(
    readonly nats: NatsConnection,
    readonly manager: JetStreamManager,
    private readonly settings: StreamSettings & MessageLimits,
  ) {
    void this.#watchConnection()
  }

  /** The state as it is after this call began. Callers at the same time share one request. */
  readonly state = coalesce(async (): Promise<StreamState> => {
    this.#requireConnection()
    let info = await unlessMissing(this.manager.streams.info(EVENTS_STREAM), STREAM_NOT_FOUND)
    while (!info || info.created !== this.#created || stampedEpoch(info) === 0) {
      await this.#setUp()
      this.#created = info?.created
      info = await this.manager.streams.info(EVENTS_STREAM)
    }
    const { first_seq, last_seq: lastSequence, messages, bytes } = info.state
    const maxBytes = wantedMaxBytes(info)
    const replicas = info.config.num_replicas
    const firstSequence = Math.max(first_seq, 1)
    return { epoch: stampedEpoch(info), firstSequence, lastSequence, messages, bytes, maxBytes, replicas }
  })

  /** Asks the consumer of an epoch where it is, and creates it again if it is gone. */
  async progress(epoch: number): Promise<ConsumerProgress> {
    const info = await unlessMissing(
      this.manager.consumers.info(EVENTS_STREAM, consumerName(epoch)),
      CONSUMER_NOT_FOUND,
    )
    if (info) return { ackFloor: info.ack_floor.stream_seq, lag: info.num_pending + info.num_ack_pending }
    await this.#setUp()
    return { ackFloor: 0, lag: (await this.state()).messages }
  }

  /** Publishes messages of any sessions, each session's in order, and resolves once JetStream has them. */
  publish(project: string, messages: Iterable<Message>): Promise<void> {
    const texts = new Map<string, string[]>()
    for (const message of messages) {
      const sessionId = storableText(message.taskId)
      const session = texts.get(sessionId) ?? []
      texts.set(sessionId, session)
      session.push(JSON.stringify(message))
    }
    return this.publishTexts(project, texts)
  }

  /** The same, for messages that are JSON already, by session. */
  async publishTexts(project: string, sessions: ReadonlyMap<string, readonly string[]>): Promise<void> {
    this.#requireConnection()
    const queue = new PQueue({ concurrency: PUBLISHING_SESSIONS })
    try {
      await queue.addAll(
        [...sessions].map(
          ([sessionId, texts]) =>
            () =>
              this.#publish({ project, sessionId }, texts),
        ),
      )
    } finally {
      queue.clear()
    }
  }

  /** A page of one session's messages from a sequence on. `last` means that the stream has no more. */
  read(key: SessionKey, { epoch, replicas }: StreamState, from: number): Promise<MessagePage> {
    const source = { stream: EVENTS_STREAM, subject: eventsSubject(key), epoch, replicated: replicas > 1 }
    return readSubject(this.nats, this.manager, source, from)
  }

  /** The events in a stream message, and what in it can never be stored. `key` spares reading the subject. */
  decode(message: StreamMessage, key?: SessionKey): Promise<Batch> {
    return decodeBatch(this.nats, message, this.settings, key)
  }

  /** Calls back each time the connection returns, since what was published meanwhile was not heard. */
  onReconnect(listener: () => void): void {
    this.#onReconnect.add(listener)
  }

  async #publish(key: SessionKey, texts: readonly string[]): Promise<void> {
    await publishBatch(this.nats, key, texts, () => this.#setUp()).catch((error: unknown) => {
      if (apiErrorCode(error) !== STREAM_FULL) throw error
      const advice = 'Try again once persist and retention have caught up, or raise TRACEWIRE_STREAM_MAX_BYTES.'
      throw new TracewireError('unavailable', 'stream_full', `The event stream is full. ${advice}`)
    })
  }

  /** A request made while disconnected would only wait for its timeout. */
  #requireConnection(): void {
    if (this.#connected) return
    throw new TracewireError('unavailable', 'stream_unavailable', 'NATS is not answering. Try again shortly.')
  }

  async #watchConnection(): Promise<void> {
    for await (const { type } of this.nats.status()) {
      if (type === Events.Disconnect) this.#connected = false
      if (type !== Events.Reconnect) continue
      this.#connected = true
      for (const listener of this.#onReconnect) listener()
    }
  }
}
