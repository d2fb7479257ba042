import type { JetStreamManager, StreamInfo, StreamUpdateConfig } from 'nats'
import { BUCKET_STREAM_PREFIX, EVENTS_STREAM } from '../protocol/subjects.js'
import { reasonOf } from '../runtime/errors.js'
import { fitToAccount, type SizeLimits, UNLIMITED } from './account-limits.js'
import { isOutOfRoom } from './api-errors.js'
import { SIDE_STREAMS } from './stream-names.js'

/** The event stream's metadata holds the size that the instance to start last asked for. */
export const MAX_BYTES_KEY = 'tracewire.max_bytes'

/** The limit that the event stream has, or will have once it is small enough. */
export function wantedMaxBytes({ config }: StreamInfo): number {
  return Number(config.metadata?.[MAX_BYTES_KEY] ?? config.max_bytes)
}

/** The limits of all streams, as the event stream sets them. */
export function limitsFrom(manager: JetStreamManager, events: StreamInfo): Promise<SizeLimits> {
  return fitToAccount(manager, wantedMaxBytes(events), events.config.num_replicas)
}

/**
 * The limit that a stream can be given without loss. NATS meets a lower one by dropping the oldest messages,
 * stored or not, so that waits until the stream fits with room for what is on its way.
 */
export function safeLimit({ config, state }: StreamInfo, wanted: number): number {
  const lowers = wanted !== UNLIMITED && (config.max_bytes === UNLIMITED || wanted < config.max_bytes)
  return lowers && state.bytes > wanted / 2 ? config.max_bytes : wanted
}

/** A limit is also a reservation. Where the server has no room for a bucket's, its own storage limit is the bound. */
export function withBucketLimit<Result>(
  limits: SizeLimits,
  apply: (maxBytes: number) => Promise<Result>,
): Promise<Result> {
  return apply(limits.other).catch((error: unknown) => {
    if (limits.required || !isOutOfRoom(error)) throw error
    return apply(UNLIMITED)
  })
}

async function resize(manager: JetStreamManager, info: StreamInfo, maxBytes: number, replicas: number): Promise<void> {
  const { config } = info
  const changes: Partial<StreamUpdateConfig> = {}
  const limit = safeLimit(info, maxBytes)
  if (limit !== config.max_bytes) changes.max_bytes = limit
  if (replicas > config.num_replicas) changes.num_replicas = replicas
  if (Object.keys(changes).length > 0) await manager.streams.update(config.name, changes)
}

/**
 * Gives every stream and bucket the replicas and the size limit that the event stream was set up with.
 * Consumers have their stream's replicas. One that cannot be changed does not hold up the others.
 */
export async function resizeStreams(manager: JetStreamManager): Promise<void> {
  const events = await manager.streams.info(EVENTS_STREAM)
  const limits = await limitsFrom(manager, events)
  const failures: string[] = []
  for await (const info of manager.streams.list()) {
    const { name, max_bytes } = info.config
    const apply = (maxBytes: number): Promise<void> => resize(manager, info, maxBytes, events.config.num_replicas)
    try {
      if (name === EVENTS_STREAM) await apply(wantedMaxBytes(info))
      else if (name.startsWith(BUCKET_STREAM_PREFIX)) await withBucketLimit(limits, apply)
      else if (SIDE_STREAMS.includes(name)) await apply(limits.required ? limits.other : max_bytes)
    } catch (error) {
      failures.push(`${name}: ${reasonOf(error)}`)
    }
  }
  if (failures.length > 0) throw new Error(`Cannot resize ${failures.join('; ')}`)
}
