import { DiscardPolicy, ErrorCode, type NatsConnection, NatsError, type ObjectStore, StorageType } from 'nats'
import type { SessionKey } from '../events/session-key.js'
import { LATE, within } from '../runtime/waiting.js'
import { apiErrorCode, STREAM_NOT_FOUND } from './api-errors.js'
import { EVENTS_STREAM, encodeToken } from './subjects.js'

/** A stream message with this header has no body: the header names the object that holds it. */
export const PAYLOAD_HEADER = 'Tracewire-Payload'
export const PAYLOAD_BUCKET_PREFIX = 'tracewire-payloads-'

const CHUNK_BYTES = 128 * 1024
const READ_TIMEOUT_MS = 60_000

/** Each project has its own bucket, so that NATS permissions can confine an agent to it. */
export function payloadBucket(project: string): string {
  return PAYLOAD_BUCKET_PREFIX + project
}

/** A project's bucket, or undefined if it has never had a large payload. */
export async function findPayloadStore(nats: NatsConnection, project: string): Promise<ObjectStore | undefined> {
  try {
    const manager = await nats.jetstreamManager({ checkAPI: false })
    await manager.streams.info(`OBJ_${payloadBucket(project)}`)
  } catch (error) {
    if (apiErrorCode(error) === STREAM_NOT_FOUND) return undefined
    throw error
  }
  return nats.jetstream().views.os(payloadBucket(project))
}

/** A new bucket is as durable as the stream that refers to it. */
async function createPayloadStore(nats: NatsConnection, project: string): Promise<ObjectStore> {
  const manager = await nats.jetstreamManager({ checkAPI: false })
  const { config } = await manager.streams.info(EVENTS_STREAM)
  const bucket = payloadBucket(project)
  // The client passes its `replicas` option on under a name that NATS refuses, so the bucket's stream is made here.
  await manager.streams.add({
    name: `OBJ_${bucket}`,
    subjects: [`$O.${bucket}.C.>`, `$O.${bucket}.M.>`],
    storage: StorageType.File,
    discard: DiscardPolicy.New,
    num_replicas: config.num_replicas,
    allow_direct: true,
    allow_rollup_hdrs: true,
  })
  return nats.jetstream().views.os(bucket)
}

/** Stores the body of a stream message. The object's description is its session's subject token. */
export async function putPayload(nats: NatsConnection, key: SessionKey, name: string, body: Uint8Array): Promise<void> {
  const store = (await findPayloadStore(nats, key.project)) ?? (await createPayloadStore(nats, key.project))
  let sent = 0
  // Given the body whole, the client copies what is left of it after every chunk.
  const chunks = new ReadableStream<Uint8Array>({
    pull(controller) {
      controller.enqueue(body.subarray(sent, sent + CHUNK_BYTES))
      sent += CHUNK_BYTES
      if (sent >= body.length) controller.close()
    },
  })
  await store.put({ name, description: encodeToken(key.sessionId) }, chunks)
}

/** The body behind a reference, or why it cannot be had. Throws only when NATS does not answer. */
export async function getPayload(
  nats: NatsConnection,
  project: string,
  name: string,
  maxBytes: number,
): Promise<Uint8Array | { error: string }> {
  const store = await findPayloadStore(nats, project)
  const info = await store?.info(name)
  if (info && info.size > maxBytes) return { error: `the payload "${name}" is larger than ${maxBytes} bytes` }
  // A read waits for ever if the object is removed under it.
  const body = store && info && !info.deleted ? await within(READ_TIMEOUT_MS, store.getBlob(name)) : null
  if (body === LATE) throw NatsError.errorForCode(ErrorCode.Timeout)
  return body ?? { error: `the payload "${name}" is not in the object store ${payloadBucket(project)}` }
}
