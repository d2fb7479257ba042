import { z } from 'zod'
import { isTransientStatus } from '../rpc/rpc-transport.js'
import type { SendResult } from './transport.js'

const acceptedSchema = z.object({
  accepted: z.number(),
  rejected: z.array(z.object({ index: z.number(), error: z.string() })).optional(),
})

function parseJson(body: string): unknown {
  try {
    return JSON.parse(body)
  } catch {
    return undefined
  }
}

/** What an answer to `POST /api/events` means for the batch. */
export function readAnswer(host: string, status: number, body: string, retryAfter?: string | null): SendResult {
  const reason = `${host} answered ${status}: ${body.slice(0, 300)}`
  if (status >= 200 && status < 300) {
    // Some other server on that port may say 200 to anything.
    const answer = acceptedSchema.safeParse(parseJson(body)).data
    return answer ? { status: 'sent', rejected: answer.rejected } : { status: 'refused', reason }
  }
  if (isTransientStatus(status))
    return {
      status: 'retry',
      reason,
      afterMs: Number(retryAfter) * 1000 || undefined,
      timedOut: status === 408 || status === 504,
    }
  return { status: status === 413 ? 'too_large' : 'refused', reason }
}
