import PQueue from 'p-queue'
import type { ApiError, Client } from '../../../shared/client/index.js'
import { asObject } from '../../../shared/model/trace/fields.js'
import { readForeignScore } from '../../../shared/protocol/foreign-score.js'
import { retryRequest } from '../remote/retry-request.js'
import type { Problem, Ready } from './entry.js'

const AT_ONCE = 8

/** Sends the scores that came with a batch's messages. An exported score has an id, so sending it again is safe. */
export async function sendScores(
  client: Client,
  batch: readonly Ready[],
  listener: { problem(problem: Problem): void; waiting(error: ApiError): void },
): Promise<void> {
  async function send(given: unknown, line: number): Promise<void> {
    const score = readForeignScore(asObject(given) ?? {})
    if ('error' in score) return listener.problem({ line, error: `bad score: ${score.error}` })
    await retryRequest(() => client.createScore(score), listener.waiting)
  }
  const queue = new PQueue({ concurrency: AT_ONCE })
  const sends = batch.flatMap(({ scores = [], line }) => scores.map((score) => () => send(score, line)))
  await queue.addAll(sends).finally(() => queue.clear())
}
