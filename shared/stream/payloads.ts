import type { Hash } from 'node:crypto'
import {
  DiscardPolicy,
  type JetStreamManager,
  type NatsConnection,
  type ObjectStore,
  StorageType,
  type Subscription,
} from 'nats'
import { z } from 'zod'
import { projectSchema } from '../model/events/session-key.js'
import { EVENTS_STREAM, PAYLOAD_BUCKET_PREFIX } from '../protocol/subjects.js'
import { NAME_IN_USE, STREAM_NOT_FOUND, unlessMissing, wentUnheard } from './api-errors.js'
import { readLast } from './read-last.js'
import { limitsFrom, withBucketLimit } from './resize-streams.js'

/** A stream message with this header has no body: the header names the object that holds it. */
export const PAYLOAD_HEADER = 'Tracewire-Payload'

const BUCKET_REQUESTS = 'tracewire.bucket'

/** Each project has its own bucket, so that NATS permissions can confine an agent to it. */
export function payloadBucket(project: string): string {
  return PAYLOAD_BUCKET_PREFIX + project
}

/** A project's bucket, or undefined if it has never had a large payload. */
export async function findPayloadStore(nats: NatsConnection, project: string): Promise<ObjectStore | undefined> {
  const manager = await nats.jetstreamManager({ checkAPI: false })
  const bucket = payloadBucket(project)
  return (
    (await unlessMissing(manager.streams.info(`OBJ_${bucket}`), STREAM_NOT_FOUND)) && nats.jetstream().views.os(bucket)
  )
}

/** A new bucket is as durable and as bounded as the stream that refers to it. */
async function createBucket(nats: NatsConnection, project: string): Promise<void> {
  const manager = await nats.jetstreamManager({ checkAPI: false })
  const events = await manager.streams.info(EVENTS_STREAM)
  const bucket = payloadBucket(project)
  // The client passes its `replicas` option on under a name that NATS refuses, so the bucket's stream is made here.
  const layout = {
    name: `OBJ_${bucket}`,
    subjects: [`$O.${bucket}.C.>`, `$O.${bucket}.M.>`],
    storage: StorageType.File,
    discard: DiscardPolicy.New,
    num_replicas: events.config.num_replicas,
    allow_direct: true,
    allow_rollup_hdrs: true,
  }
  await withBucketLimit(await limitsFrom(manager, events), (max_bytes) =>
    unlessMissing(manager.streams.add({ ...layout, max_bytes }), NAME_IN_USE),
  )
}

/**
 * Creates buckets for agents, until the subscription is ended. A confined agent may not do it itself:
 * whoever can create a stream can make it a copy of any other.
 */
export function serveBuckets(nats: NatsConnection): Subscription {
  return nats.subscribe(`${BUCKET_REQUESTS}.*`, {
    queue: 'tracewire',
    callback: (error, request) => {
      const project = projectSchema.safeParse(error ? undefined : request.subject.slice(BUCKET_REQUESTS.length + 1))
      // Without an answer the agent tries again.
      if (project.success)
        createBucket(nats, project.data)
          .then(() => request.respond())
          .catch(() => {})
    },
  })
}

/** Has a server create a project's bucket, or creates it here if no server is running. */
export async function requestBucket(nats: NatsConnection, project: string): Promise<void> {
  await nats.request(`${BUCKET_REQUESTS}.${project}`, undefined, { timeout: 5000 }).catch((error: unknown) => {
    if (!wentUnheard(error)) throw error
    return createBucket(nats, project)
  })
}

const paddedBase64Url = (bytes: Buffer): string => bytes.toString('base64').replaceAll('+', '-').replaceAll('/', '_')

/** Where the object store keeps an object's description. */
export function infoSubject(bucket: string, name: string): string {
  return `$O.${bucket}.M.${paddedBase64Url(Buffer.from(name))}`
}

/** A SHA-256 hash as the object store writes it. */
export function digestText(hash: Hash): string {
  return `SHA-256=${paddedBase64Url(hash.digest())}`
}

const infoSchema = z.object({
  nuid: z.string().regex(/^[\w-]+$/),
  size: z.int(),
  digest: z.string(),
  deleted: z.literal(false).optional(),
})

/** An object's entry. Agents write these, so it is checked before any of it goes into a subject. */
export async function findInfo(
  manager: JetStreamManager,
  bucket: string,
  name: string,
): Promise<z.infer<typeof infoSchema> | undefined> {
  const stored = await readLast(manager, `OBJ_${bucket}`, infoSubject(bucket, name))
  try {
    return infoSchema.parse(stored?.json())
  } catch {
    return undefined
  }
}

/** Removes an object. The client's own delete leaves a marker for ever, and writes it first, which a full store refuses. */
export async function removePayload(manager: JetStreamManager, project: string, name: string): Promise<void> {
  const bucket = payloadBucket(project)
  const info = await findInfo(manager, bucket, name)
  if (!info) return
  await manager.streams.purge(`OBJ_${bucket}`, { filter: `$O.${bucket}.C.${info.nuid}` })
  await manager.streams.purge(`OBJ_${bucket}`, { filter: infoSubject(bucket, name) })
}
