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
import type { Settings } from '../runtime/settings.js'
import { CONSUMER_NOT_FOUND, STREAM_NOT_FOUND, unlessMissing } from './api-errors.js'
import { EVENTS_PREFIX, EVENTS_STREAM, LIVE_PREFIX } from './subjects.js'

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

/** Finds a stream or creates it. If another instance creates it first, theirs stands. */
export async function findOrAddStream(
  manager: JetStreamManager,
  config: Partial<StreamConfig> & { name: string },
): Promise<StreamInfo> {
  const find = (): Promise<StreamInfo | undefined> => unlessMissing(manager.streams.info(config.name), STREAM_NOT_FOUND)
  return (
    (await find()) ??
    manager.streams.add(config).catch(async (error: unknown) => (await find()) ?? Promise.reject(error))
  )
}

/**
 * Makes sure that the stream and its consumer exist, and returns the stream's epoch: its creation time.
 * Every step gives the same result on every instance, so any number may run this at once.
 */
export async function setUpStream(manager: JetStreamManager, settings: StreamSettings): Promise<number> {
  const info = await findOrAddStream(manager, {
    name: EVENTS_STREAM,
    subjects: [`${EVENTS_PREFIX}.>`],
    storage: StorageType.File,
    discard: DiscardPolicy.New,
    max_bytes: settings.streamMaxBytes,
    num_replicas: settings.streamReplicas,
    allow_direct: true,
  })
  const stamped = stampedEpoch(info)
  // A stamp without its consumer may have been copied to a new stream along with the rest of the configuration.
  const consumer = await unlessMissing(manager.consumers.info(EVENTS_STREAM, consumerName(stamped)), CONSUMER_NOT_FOUND)
  const epoch = consumer ? stamped : Date.parse(info.created)

  const { config } = info
  if (
    epoch !== stamped ||
    config.max_bytes !== settings.streamMaxBytes ||
    config.num_replicas < settings.streamReplicas
  ) {
    const changes: Partial<StreamConfig> = {
      metadata: { ...config.metadata, [EPOCH_KEY]: String(epoch), [FORMAT_KEY]: '1' },
      republish: { src: `${EVENTS_PREFIX}.>`, dest: `${LIVE_PREFIX}.${epoch}.>` },
      allow_direct: true,
      max_bytes: settings.streamMaxBytes,
      // Never lowered: one instance started without the setting must not cost the stream its copies.
      num_replicas: Math.max(config.num_replicas, settings.streamReplicas),
    }
    await manager.streams.update(EVENTS_STREAM, changes)
  }
  const ack_wait = nanos(settings.redeliverAfterMs)
  if (!consumer) {
    await manager.consumers.add(EVENTS_STREAM, {
      durable_name: consumerName(epoch),
      deliver_policy: DeliverPolicy.All,
      ack_policy: AckPolicy.Explicit,
      ack_wait,
      max_ack_pending: MAX_UNACKNOWLEDGED,
    })
  } else if (consumer.config.ack_wait !== ack_wait) {
    await manager.consumers.update(EVENTS_STREAM, consumer.name, { ack_wait })
  }
  return epoch
}
