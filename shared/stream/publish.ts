import { randomUUID } from 'node:crypto'
import { headers, type NatsConnection } from 'nats'
import type { SessionKey } from '../model/events/session-key.js'
import { eventsSubject } from '../protocol/subjects.js'
import { apiErrorCode, STREAM_FULL, STREAM_NOT_FOUND, wentUnheard } from './api-errors.js'
import { PAYLOAD_HEADER } from './payloads.js'
import { putPayload } from './put-payload.js'

/** Batches stay well under NATS's default limit of 1 MiB, so that reading one is never a long pause. */
const BATCH_BYTES = 256 * 1024
const HEADER_ROOM = 1024
const ACK_TIMEOUT_MS = 5000

/** Splits messages, in order, into JSON arrays of about `BATCH_BYTES`. A larger message gets one to itself. */
function* toBodies(messages: readonly string[]): Generator<Buffer> {
  let start = 0
  let size = 0
  for (const [index, message] of messages.entries()) {
    if (index > start && size + message.length > BATCH_BYTES) {
      yield Buffer.from(`[${messages.slice(start, index).join(',')}]`)
      start = index
      size = 0
    }
    size += message.length + 1
  }
  if (start < messages.length) yield Buffer.from(`[${messages.slice(start).join(',')}]`)
}

async function publishByReference(nats: NatsConnection, key: SessionKey, body: Buffer): Promise<void> {
  const name = randomUUID()
  const takeBack = await putPayload(nats, key, name, body)
  const reference = headers()
  reference.set(PAYLOAD_HEADER, name)
  try {
    await nats.jetstream().publish(eventsSubject(key), undefined, { headers: reference, timeout: ACK_TIMEOUT_MS })
  } catch (error) {
    // After a timeout the stream may have the reference all the same, so the object has to stay.
    if (apiErrorCode(error) === STREAM_FULL) await takeBack()
    throw error
  }
}

async function publishBody(nats: NatsConnection, key: SessionKey, body: Buffer): Promise<void> {
  if (body.length + HEADER_ROOM > (nats.info?.max_payload ?? BATCH_BYTES)) return publishByReference(nats, key, body)
  await nats.jetstream().publish(eventsSubject(key), body, { timeout: ACK_TIMEOUT_MS })
}

/**
 * Publishes one session's messages, each already JSON, and resolves once JetStream has them all.
 * A message too large for NATS goes to the object store, and the stream gets its name.
 *
 * Each part is acknowledged before the next is sent, so a failure leaves a prefix and never a hole.
 * Sending everything again is safe for messages that have an `id`.
 *
 * @param restore Sets the stream up if it turns out to be missing, for one more try.
 */
export async function publishBatch(
  nats: NatsConnection,
  key: SessionKey,
  messages: readonly string[],
  restore?: () => Promise<unknown>,
): Promise<void> {
  for (const body of toBodies(messages)) {
    try {
      await publishBody(nats, key, body)
    } catch (error) {
      if (!restore || !(wentUnheard(error) || apiErrorCode(error) === STREAM_NOT_FOUND)) throw error
      await restore()
      await publishBody(nats, key, body)
    }
  }
}
