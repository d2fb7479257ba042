import { AckPolicy, DeliverPolicy, nanos, type StreamInfo } from 'nats'
import {
  BUCKET_STREAM_PREFIX,
  EVENTS_PREFIX,
  EVENTS_STREAM,
  parseEventsSubject,
} from '../../shared/protocol/subjects.js'
import type { EventStream } from '../../shared/stream/event-stream.js'
import { PAYLOAD_HEADER } from '../../shared/stream/payloads.js'
import { sequenceAt } from './sequence-at.js'

/** An object is stored just before the message that names it. One with no message after this long never gets one. */
const ORPHAN_AGE_MS = 60 * 60_000
const SCAN_BATCH = 5000
const SCAN_CONSUMER = {
  deliver_policy: DeliverPolicy.All,
  ack_policy: AckPolicy.None,
  headers_only: true,
  mem_storage: true,
  num_replicas: 1,
  inactive_threshold: nanos(30_000),
}

/** A large payload in a project's object store. */
export interface Payload {
  project: string
  name: string
}

/** The streams behind the projects' object stores that hold anything. */
export async function listBuckets({ manager }: EventStream): Promise<StreamInfo[]> {
  const buckets: StreamInfo[] = []
  for await (const info of manager.streams.list()) {
    if (info.config.name.startsWith(BUCKET_STREAM_PREFIX) && info.state.messages > 0) buckets.push(info)
  }
  return buckets
}

/** The payloads named by the messages before a sequence. Only headers are read, and only of projects that have any. */
export async function payloadsBefore(stream: EventStream, buckets: StreamInfo[], end: number): Promise<Payload[]> {
  if (buckets.length === 0) return []
  const { name, num_pending } = await stream.manager.consumers.add(EVENTS_STREAM, {
    ...SCAN_CONSUMER,
    filter_subjects: buckets.map(
      ({ config }) => `${EVENTS_PREFIX}.${config.name.slice(BUCKET_STREAM_PREFIX.length)}.>`,
    ),
  })
  const payloads: Payload[] = []
  try {
    const consumer = await stream.nats.jetstream().consumers.get(EVENTS_STREAM, name)
    for (let left = num_pending; left > 0; ) {
      const messages = await consumer.fetch({ max_messages: Math.min(left, SCAN_BATCH), expires: 2000 })
      // Stays so if nothing comes, because another instance has trimmed the rest.
      left = 0
      for await (const { seq, subject, headers, info } of messages) {
        if (seq >= end) return payloads
        left = info.pending
        const { project } = parseEventsSubject(subject)
        const name = headers?.get(PAYLOAD_HEADER)
        if (project && name) payloads.push({ project, name })
      }
    }
    return payloads
  } finally {
    await stream.manager.consumers.delete(EVENTS_STREAM, name)
  }
}

/** Removes what no message can name any more: uploads that broke off, and objects whose message was refused. */
export async function removeOrphans({ manager }: EventStream, buckets: StreamInfo[]): Promise<void> {
  if (buckets.length === 0) return
  const { state } = await manager.streams.info(EVENTS_STREAM)
  const oldestMessage = state.messages > 0 ? Date.parse(state.first_ts) : Date.now()
  for (const bucket of buckets) {
    const seq = await sequenceAt(manager, bucket, oldestMessage - ORPHAN_AGE_MS)
    if (seq > bucket.state.first_seq) await manager.streams.purge(bucket.config.name, { seq })
  }
}
