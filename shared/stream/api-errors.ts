import { ErrorCode, NatsError } from 'nats'

const NO_SUITABLE_PEERS = 10005
export const CONSUMER_NOT_FOUND = 10014
export const MESSAGE_NOT_FOUND = 10037
export const NAME_IN_USE = 10058
export const STREAM_NOT_FOUND = 10059
export const STREAM_FULL = 10077
export const MAX_BYTES_REQUIRED = 10113
export const ACK_PENDING_OVER_LIMIT = 10121

/** The JetStream API's own code for an error, if it came from there. */
export function apiErrorCode(error: unknown): number | undefined {
  return error instanceof NatsError ? error.api_error?.err_code : undefined
}

/** The request's answer, or undefined if it failed with this JetStream code. */
export async function unlessMissing<Answer>(request: Promise<Answer>, code: number): Promise<Answer | undefined> {
  try {
    return await request
  } catch (error) {
    if (apiErrorCode(error) === code) return undefined
    throw error
  }
}

/** Whether nobody was listening, so that the request certainly had no effect. */
export function wentUnheard(error: unknown): boolean {
  return error instanceof NatsError && error.code === ErrorCode.NoResponders
}

/** Whether JetStream is only unavailable for now, as while a cluster elects a leader or waits for its peers. */
export function isTransient(error: unknown): boolean {
  if (!(error instanceof NatsError)) return false
  const unavailable = error.api_error?.code === 503 || apiErrorCode(error) === NO_SUITABLE_PEERS
  return unavailable || error.code === ErrorCode.Timeout || wentUnheard(error)
}

/** Whether a compare-and-set failed because another write came first. A cluster has a second code for it. */
export function isLostRace(error: unknown): boolean {
  return [10071, 10164].includes(apiErrorCode(error) ?? 0)
}

/** Whether a stream, its account or its server is out of storage. */
export function isOutOfRoom(error: unknown): boolean {
  return [STREAM_FULL, 10002, 10023, 10047].includes(apiErrorCode(error) ?? 0)
}
