import { createHash } from 'node:crypto'
import type { NatsConnection } from 'nats'
import { digestText, findInfo, payloadBucket } from './payloads.js'
import { readSubject } from './read-subject.js'

/**
 * The body behind a reference, or why it cannot be had. Throws only when NATS does not answer.
 * The client's own `get` makes a consumer for each read, and waits for ever if the object is removed under it.
 */
export async function getPayload(
  nats: NatsConnection,
  project: string,
  name: string,
  maxBytes: number,
): Promise<Uint8Array | { error: string }> {
  const bucket = payloadBucket(project)
  const manager = await nats.jetstreamManager({ checkAPI: false })
  const info = await findInfo(manager, bucket, name)
  if (!info) return { error: `the payload "${name}" is not in the object store ${bucket}` }
  if (info.size > maxBytes) return { error: `the payload "${name}" is larger than ${maxBytes} bytes` }

  const source = { stream: `OBJ_${bucket}`, subject: `$O.${bucket}.C.${info.nuid}`, epoch: 0, replicated: true }
  const chunks: Uint8Array[] = []
  const hash = createHash('sha256')
  for (let size = 0, from = 1; size < info.size; ) {
    const { messages, last } = await readSubject(nats, manager, source, from)
    for (const { body, sequence } of messages) {
      chunks.push(body)
      hash.update(body)
      size += body.length
      from = sequence + 1
    }
    if (last) break
  }
  if (digestText(hash) === info.digest) return Buffer.concat(chunks)
  return { error: `the payload "${name}" is damaged: it does not match its digest` }
}
