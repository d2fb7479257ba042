import type { ContentfulStatusCode } from 'hono/utils/http-status'
import { type ErrorKind, rootCause, TracewireError } from '../../runtime/errors.js'
import { isOutage } from '../store/failures.js'

const STATUS: Record<ErrorKind, ContentfulStatusCode> = {
  invalid: 400,
  unauthenticated: 401,
  forbidden: 403,
  not_found: 404,
  stalled: 408,
  conflict: 409,
  too_large: 413,
  unsupported: 415,
  limited: 429,
  unavailable: 503,
  timeout: 504,
}

/** An error as HTTP tells it. */
export interface HttpFailure {
  status: ContentfulStatusCode
  body: { error: string; code: string }
  headers: Record<string, string>
}

function explain(error: unknown): TracewireError | undefined {
  if (error instanceof TracewireError) return error
  const cause = rootCause(error)
  if (cause instanceof Error && cause.name === 'NatsError') {
    const message = `NATS is not answering, or refused the request (${cause.message}). Try again shortly.`
    return new TracewireError('unavailable', 'stream_unavailable', message)
  }
  if (isOutage(error)) {
    return new TracewireError('unavailable', 'store_unavailable', 'Postgres is not answering. Try again shortly.')
  }
  return undefined
}

/** The one place where errors get their status. An outage of NATS or Postgres is a 503; anything unforeseen a 500. */
export function toHttpFailure(error: unknown): HttpFailure {
  const known = explain(error)
  if (!known) {
    return { status: 500, body: { error: 'The server failed. Its log has the cause.', code: 'internal' }, headers: {} }
  }
  const headers: Record<string, string> = {}
  if (known.kind === 'limited' || known.kind === 'unavailable') headers['Retry-After'] = '1'
  if (known.kind === 'stalled') headers.Connection = 'close'
  if (known.kind === 'unauthenticated') headers['WWW-Authenticate'] = 'Bearer'
  return { status: STATUS[known.kind], body: { ...known.details, error: known.message, code: known.code }, headers }
}

/** The 404 for a session that does not exist, or that the caller may not see. */
export function sessionNotFound(sessionId: string): TracewireError {
  return new TracewireError('not_found', 'session_not_found', `There is no session ${JSON.stringify(sessionId)}.`)
}
