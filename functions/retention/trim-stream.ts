import type { StreamInfo } from 'nats'
import { EVENTS_STREAM } from '../../shared/protocol/subjects.js'
import type { EventStream } from '../../shared/stream/event-stream.js'
import { removePayload } from '../../shared/stream/payloads.js'
import { sequenceAt } from './sequence-at.js'
import { listBuckets, payloadsBefore, removeOrphans } from './trim-payloads.js'

/** From this share of its limit on, the stream gives up its hot window: room for new events matters more. */
const CROWDED = 0.5

/** Large payloads count too: their messages are tiny, and an hour of them could fill the disk. */
export async function isCrowded(stream: EventStream, buckets?: StreamInfo[]): Promise<boolean> {
  const { bytes, maxBytes } = await stream.state()
  const all = buckets ?? (await listBuckets(stream))
  const total = all.reduce((sum, { state }) => sum + state.bytes, bytes)
  // An account may allow a bucket less than the stream.
  const isFilling = ({ config, state }: StreamInfo): boolean =>
    config.max_bytes > 0 && state.bytes >= config.max_bytes * CROWDED
  return total >= maxBytes * CROWDED || all.some(isFilling)
}

/**
 * Removes the messages that are in Postgres and older than the hot window, with their large payloads.
 * Nothing above the ack floor is ever touched. Returns how many messages went.
 */
export async function trimStream(stream: EventStream, hotWindowMs: number): Promise<number> {
  const { epoch, firstSequence } = await stream.state()
  const { ackFloor } = await stream.progress(epoch)
  const buckets = await listBuckets(stream)
  await removeOrphans(stream, buckets)

  const keepsHot = hotWindowMs > 0 && ackFloor >= firstSequence && !(await isCrowded(stream, buckets))
  const firstHot = keepsHot
    ? await sequenceAt(stream.manager, await stream.manager.streams.info(EVENTS_STREAM), Date.now() - hotWindowMs)
    : Infinity
  const end = Math.min(ackFloor + 1, firstHot)
  if (end <= firstSequence) return 0

  const payloads = await payloadsBefore(stream, buckets, end)
  // In a stream that was recreated meanwhile, the same sequences are other, unstored messages.
  if ((await stream.state()).epoch !== epoch) return 0
  // Messages go first: a reader that then misses a payload sees that its message is gone, and turns to Postgres.
  const { purged } = await stream.manager.streams.purge(EVENTS_STREAM, { seq: end })
  for (const { project, name } of payloads) await removePayload(stream.manager, project, name)
  return purged
}
