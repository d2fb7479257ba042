import { ApiError, type Client } from '../../../shared/client/index.js'
import { IMPORT_HEADER } from '../../../shared/model/events/features.js'
import { retryRequest } from '../remote/retry-request.js'
import type { Entry, Problem, Ready } from './entry.js'
import { sendScores } from './send-scores.js'

const BATCH_LENGTH = 1024 * 1024
const BATCH_MESSAGES = 5000

/** What an import hears as it goes. */
export interface Listener {
  accepted(count: number): void
  problem(problem: Problem): void
  waiting(error: ApiError): void
}

type Rejected = { index: number; error: string }[]

/** Every message has an id, so sending a batch again is safe. */
async function send(client: Client, batch: readonly Ready[], listener: Listener): Promise<void> {
  let rejected: Rejected
  try {
    const body = batch.map(({ json }) => json).join('\n')
    const headers = { [IMPORT_HEADER]: 'true' }
    rejected = (await retryRequest(() => client.postEvents(body, { headers }), listener.waiting)).rejected
  } catch (error) {
    if (!(error instanceof ApiError) || (error.status !== 400 && error.status !== 413)) throw error
    if (Array.isArray(error.details.rejected)) rejected = error.details.rejected as Rejected
    else if (batch.length === 1) rejected = [{ index: 0, error: error.message }]
    else {
      await send(client, batch.slice(0, batch.length >> 1), listener)
      return send(client, batch.slice(batch.length >> 1), listener)
    }
  }
  listener.accepted(batch.length - rejected.length)
  for (const { index, error } of rejected) listener.problem({ line: batch[index]?.line ?? 0, error })
  await sendScores(client, batch, listener)
}

/** Sends entries in order. One batch is under way while the next is read. */
export async function sendBatches(client: Client, entries: AsyncIterable<Entry>, listener: Listener): Promise<void> {
  let batch: Ready[] = []
  let length = 0
  let underWay = Promise.resolve()
  const flush = async (): Promise<void> => {
    await underWay
    underWay = send(client, batch, listener)
    // Its failure is met at the next await of it.
    underWay.catch(() => {})
    batch = []
    length = 0
  }
  for await (const entry of entries) {
    if ('error' in entry) {
      listener.problem(entry)
      continue
    }
    if (batch.length >= BATCH_MESSAGES || (length > 0 && length + entry.json.length > BATCH_LENGTH)) await flush()
    batch.push(entry)
    length += entry.json.length
  }
  if (batch.length > 0) await flush()
  await underWay
}
