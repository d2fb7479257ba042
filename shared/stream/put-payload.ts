import { createHash } from 'node:crypto'
import { headers, type NatsConnection, nuid } from 'nats'
import type { SessionKey } from '../model/events/session-key.js'
import { encodeToken } from '../protocol/subjects.js'
import { wentUnheard } from './api-errors.js'
import { digestText, infoSubject, payloadBucket, requestBucket } from './payloads.js'

const CHUNK_BYTES = 128 * 1024
const CHUNKS_IN_FLIGHT = 16
const timeout = 10_000

/**
 * Writes the body of a stream message to the object store. The object's
 * description is its session's subject token.
 * Returns a function that removes it again.
 *
 * This follows the object store's format and does not use the client's `put`, which hashes the whole body in
 * JavaScript without yielding: that would stall the agent, and time out the chunks that are already under way.
 */
export async function putPayload(
  nats: NatsConnection,
  key: SessionKey,
  name: string,
  body: Uint8Array,
): Promise<() => Promise<void>> {
  const stream = nats.jetstream({ timeout })
  const bucket = payloadBucket(key.project)
  const id = nuid.next()
  const chunkSubject = `$O.${bucket}.C.${id}`
  const chunkBytes = Math.min(CHUNK_BYTES, nats.info?.max_payload ?? CHUNK_BYTES)
  const chunks = Array.from({ length: Math.ceil(body.length / chunkBytes) }, (_, index) =>
    body.subarray(index * chunkBytes, (index + 1) * chunkBytes),
  )
  const hash = createHash('sha256')
  const takeBack = async (): Promise<void> => {
    const { streams } = await nats.jetstreamManager({ checkAPI: false })
    const purges = [infoSubject(bucket, name), chunkSubject].map((filter) => streams.purge(`OBJ_${bucket}`, { filter }))
    await Promise.allSettled(purges)
  }
  try {
    await stream.publish(chunkSubject, chunks[0]).catch(async (error: unknown) => {
      if (!wentUnheard(error)) throw error
      await requestBucket(nats, key.project)
      await stream.publish(chunkSubject, chunks[0])
    })
    hash.update(body.subarray(0, chunkBytes))
    for (let start = 1; start < chunks.length; start += CHUNKS_IN_FLIGHT) {
      const window = chunks.slice(start, start + CHUNKS_IN_FLIGHT)
      for (const chunk of window) hash.update(chunk)
      await Promise.all(window.map((chunk) => stream.publish(chunkSubject, chunk)))
    }
    const info = {
      ...{ bucket, name, nuid: id, description: encodeToken(key.sessionId), mtime: new Date().toISOString() },
      ...{ size: body.length, chunks: chunks.length, options: { max_chunk_size: chunkBytes } },
      digest: digestText(hash),
    }
    const rollup = headers()
    rollup.set('Nats-Rollup', 'sub')
    await stream.publish(infoSubject(bucket, name), JSON.stringify(info), { headers: rollup })
    return takeBack
  } catch (error) {
    await takeBack()
    throw error
  }
}
