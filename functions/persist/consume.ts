import type { Msg } from 'nats'
import { parseEventsSubject } from '../../shared/protocol/subjects.js'
import { reasonOf } from '../../shared/runtime/errors.js'
import { pause } from '../../shared/runtime/waiting.js'
import type { Dependencies } from '../../shared/server/function.js'
import { fromDelivery } from '../../shared/stream/stream-message.js'
import { BatchWriter } from './batch-writer.js'
import { pull } from './pull.js'
import type { Stored } from './store-batches.js'

/**
 * While events trickle they are fetched this far apart. No reader waits for that, since a session is read from the
 * stream until it is stored, whereas a commit for every token would take the processor from the viewers.
 */
const TRICKLE = { everyMs: 40, belowBytes: 1024 * 1024 }
/** After this long without a message it waits for the next, and an idle instance does no work. */
const IDLE_AFTER_MS = 500
const RETRY_MS = 250

/** The stream's epoch, once its consumer is known to exist. */
async function currentEpoch({ stream }: Dependencies): Promise<number> {
  const { epoch } = await stream.state()
  await stream.progress(epoch)
  return epoch
}

/**
 * Hands messages to the writer, and returns about how many bytes they hold. One whose payload cannot be fetched just
 * now is left to be delivered again, and holds up no others.
 */
async function take(
  { stream, log }: Dependencies,
  writer: BatchWriter,
  epoch: number,
  messages: Msg[],
): Promise<number> {
  // Asking such a project's bucket again would cost a timeout for each message.
  const unreachable = new Set<string | undefined>()
  let bytes = 0
  for (const message of messages) {
    const delivered = fromDelivery(epoch, message)
    const byReference = delivered.payloadName !== undefined
    if (byReference && unreachable.has(parseEventsSubject(delivered.subject).project)) continue
    try {
      await writer.add(message, await stream.decode(delivered))
      bytes += byReference ? TRICKLE.belowBytes : delivered.body.length
    } catch (error) {
      const { project } = parseEventsSubject(delivered.subject)
      unreachable.add(project)
      log.warn({ project, reason: reasonOf(error) }, 'cannot fetch a large payload; its message waits in the stream')
    }
  }
  return bytes
}

/** Stores what the shared consumer delivers, through any outage, until the signal aborts. */
export async function consume(
  deps: Dependencies,
  onStored: (stored: Stored) => void,
  stopping: AbortSignal,
): Promise<void> {
  const writer = new BatchWriter(deps, onStored, stopping)
  let epoch: number | undefined
  let failing = false
  let lastMessageAt = performance.now()
  while (!stopping.aborted) {
    try {
      epoch ??= await currentEpoch(deps)
      const idle = performance.now() - lastMessageAt > IDLE_AFTER_MS
      const messages = await pull(deps.nats, epoch, idle, stopping)
      if (messages.length > 0) lastMessageAt = performance.now()
      const bytes = await take(deps, writer, epoch, messages)
      failing = false
      if (bytes < TRICKLE.belowBytes) await pause(TRICKLE.everyMs, stopping)
    } catch (error) {
      if (!failing && !stopping.aborted)
        deps.log.warn({ reason: reasonOf(error) }, 'cannot read the stream; trying again')
      failing = true
      // The stream may have been recreated.
      epoch = undefined
      await pause(RETRY_MS, stopping)
    }
  }
  await writer.idle()
}
