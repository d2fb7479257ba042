import type { Consumer } from 'nats'
import { reasonOf } from '../../shared/runtime/errors.js'
import type { Dependencies } from '../../shared/runtime/function.js'
import { pause } from '../../shared/runtime/waiting.js'
import { consumerName } from '../../shared/stream/set-up-stream.js'
import { fromDelivery } from '../../shared/stream/stream-message.js'
import { EVENTS_STREAM } from '../../shared/stream/subjects.js'
import { BatchWriter } from './batch-writer.js'
import type { Stored } from './store-batches.js'

const PULL_BYTES = 4 * 1024 * 1024
/** A pull that a restarted server has forgotten is noticed when it expires. */
const PULL_EXPIRES_MS = 2000
const RETRY_MS = 250

interface EpochConsumer {
  epoch: number
  consumer: Consumer
}

async function openConsumer({ stream, nats }: Dependencies): Promise<EpochConsumer> {
  const { epoch } = await stream.state()
  await stream.progress(epoch)
  return { epoch, consumer: await nats.jetstream().consumers.get(EVENTS_STREAM, consumerName(epoch)) }
}

/** Takes messages as they come, until the pull is full or expires. Returns how many there were. */
async function pull(
  deps: Dependencies,
  from: EpochConsumer,
  writer: BatchWriter,
  stopping: AbortSignal,
): Promise<number> {
  // A pull smaller than a message would never get it.
  const max_bytes = Math.max(PULL_BYTES, 2 * (deps.nats.info?.max_payload ?? 0))
  const messages = await from.consumer.fetch({ max_bytes, expires: PULL_EXPIRES_MS })
  const stop = (): void => void messages.close()
  stopping.addEventListener('abort', stop)
  if (stopping.aborted) stop()
  let count = 0
  try {
    for await (const message of messages) {
      await writer.add(message, await deps.stream.decode(fromDelivery(from.epoch, message)))
      count++
    }
  } finally {
    stopping.removeEventListener('abort', stop)
  }
  return count
}

/** Stores what the shared consumer delivers, through any outage, until the signal aborts. */
export async function consume(
  deps: Dependencies,
  onStored: (stored: Stored) => void,
  stopping: AbortSignal,
): Promise<void> {
  const writer = new BatchWriter(deps, onStored, stopping)
  let open: EpochConsumer | undefined
  let failing = false
  while (!stopping.aborted) {
    try {
      open ??= await openConsumer(deps)
      // Silence may mean that the stream was recreated.
      if ((await pull(deps, open, writer, stopping)) === 0 && (await deps.stream.state()).epoch !== open.epoch)
        open = undefined
      failing = false
    } catch (error) {
      if (!failing && !stopping.aborted)
        deps.log.warn({ reason: reasonOf(error) }, 'cannot read the stream; trying again')
      failing = true
      open = undefined
      await pause(RETRY_MS, stopping)
    }
  }
  await writer.idle()
}
