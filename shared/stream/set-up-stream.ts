import {
  AckPolicy,
  DeliverPolicy,
  DiscardPolicy,
  type JetStreamManager,
  nanos,
  StorageType,
  type StreamConfig,
  type StreamInfo,
} from 'nats'
import { EVENTS_PREFIX, EVENTS_STREAM, LIVE_PREFIX } from '../protocol/subjects.js'
import { reasonOf } from '../runtime/errors.js'
import type { Settings } from '../runtime/settings.js'
import { fitToAccount } from './account-limits.js'
import {
  ACK_PENDING_OVER_LIMIT,
  apiErrorCode,
  CONSUMER_NOT_FOUND,
  MAX_BYTES_REQUIRED,
  STREAM_NOT_FOUND,
  unlessMissing,
} from './api-errors.js'
import { limitsFrom, MAX_BYTES_KEY, safeLimit, wantedMaxBytes } from './resize-streams.js'

export type StreamSettings = Pick<Settings, 'streamMaxBytes' | 'streamReplicas' | 'redeliverAfterMs'>

const EPOCH_KEY = 'tracewire.epoch'
const FORMAT_KEY = 'tracewire.format'
const MAX_UNACKNOWLEDGED = 50_000

/** The shared consumer. Its name holds the epoch, so nobody can mistake a new stream's messages for the old one's. */
export function consumerName(epoch: number): string {
  return `persist-${epoch}`
}

/** The epoch written on the stream, or 0. */
export function stampedEpoch(info: StreamInfo): number {
  return Number(info.config.metadata?.[EPOCH_KEY] ?? 0)
}

type NewStream = Partial<StreamConfig> & { name: string }

/** Creates a stream, with a size limit if it has none and the account demands one. */
async function addStream(manager: JetStreamManager, config: NewStream): Promise<StreamInfo> {
  try {
    return await manager.streams.add(config)
  } catch (error) {
    if (apiErrorCode(error) !== MAX_BYTES_REQUIRED) throw error
    const { other } = await limitsFrom(manager, await manager.streams.info(EVENTS_STREAM))
    return manager.streams.add({ ...config, max_bytes: other })
  }
}

/** Finds a stream or creates it. If another instance creates it first, theirs stands. */
export async function findOrAddStream(manager: JetStreamManager, config: NewStream): Promise<StreamInfo> {
  const find = (): Promise<StreamInfo | undefined> => unlessMissing(manager.streams.info(config.name), STREAM_NOT_FOUND)
  return (
    (await find()) ??
    addStream(manager, config).catch(async (error: unknown) => (await find()) ?? Promise.reject(error))
  )
}

async function addConsumer(manager: JetStreamManager, epoch: number, ack_wait: number): Promise<void> {
  const add = (max_ack_pending: number | undefined): Promise<unknown> =>
    manager.consumers.add(EVENTS_STREAM, {
      durable_name: consumerName(epoch),
      deliver_policy: DeliverPolicy.All,
      ack_policy: AckPolicy.Explicit,
      ack_wait,
      max_ack_pending,
    })
  await add(MAX_UNACKNOWLEDGED).catch((error: unknown) => {
    if (apiErrorCode(error) !== ACK_PENDING_OVER_LIMIT) throw error
    // The limit may be the server's, which only this error tells. Without a number, NATS picks one that it allows.
    return add(Number(/\d+/.exec(reasonOf(error))) || undefined)
  })
}

/**
 * Makes sure that the stream and its consumer exist, and returns the stream's epoch: its creation time.
 * Every step gives the same result on every instance, so any number may run this at once.
 */
export async function setUpStream(manager: JetStreamManager, settings: StreamSettings): Promise<number> {
  const created = await fitToAccount(manager, settings.streamMaxBytes, settings.streamReplicas)
  const info = await findOrAddStream(manager, {
    name: EVENTS_STREAM,
    subjects: [`${EVENTS_PREFIX}.>`],
    storage: StorageType.File,
    discard: DiscardPolicy.New,
    max_bytes: created.events,
    num_replicas: settings.streamReplicas,
    allow_direct: true,
  })
  const stamped = stampedEpoch(info)
  // A stamp without its consumer may have been copied to a new stream along with the rest of the configuration.
  const consumer = await unlessMissing(manager.consumers.info(EVENTS_STREAM, consumerName(stamped)), CONSUMER_NOT_FOUND)
  const epoch = consumer ? stamped : Date.parse(info.created)

  const { config } = info
  // Never lowered: one instance started without the setting must not cost the stream its copies.
  const num_replicas = Math.max(config.num_replicas, settings.streamReplicas)
  const { events: maxBytes } = await fitToAccount(manager, settings.streamMaxBytes, num_replicas)
  const max_bytes = safeLimit(info, maxBytes)
  const resized = maxBytes !== wantedMaxBytes(info) || max_bytes !== config.max_bytes
  if (epoch !== stamped || resized || num_replicas !== config.num_replicas) {
    const changes: Partial<StreamConfig> = {
      metadata: {
        ...config.metadata,
        [EPOCH_KEY]: String(epoch),
        [FORMAT_KEY]: '1',
        [MAX_BYTES_KEY]: String(maxBytes),
      },
      republish: { src: `${EVENTS_PREFIX}.>`, dest: `${LIVE_PREFIX}.${epoch}.>` },
      allow_direct: true,
      max_bytes,
      num_replicas,
    }
    await manager.streams.update(EVENTS_STREAM, changes)
  }
  const ack_wait = nanos(settings.redeliverAfterMs)
  if (!consumer) {
    await addConsumer(manager, epoch, ack_wait)
  } else if (consumer.config.ack_wait !== ack_wait) {
    await manager.consumers.update(EVENTS_STREAM, consumer.name, { ack_wait })
  }
  return epoch
}
