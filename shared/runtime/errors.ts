/** What went wrong, in terms that a transport can turn into its own status. */
export type ErrorKind =
  | 'invalid'
  | 'unauthenticated'
  | 'forbidden'
  | 'not_found'
  | 'stalled'
  | 'conflict'
  | 'too_large'
  | 'unsupported'
  | 'limited'
  | 'unavailable'
  | 'timeout'

/**
 * A failure whose message is meant for the user: it says what is wrong and what to do.
 *
 * @example throw new TracewireError('not_found', 'node_not_found', 'The session has no node "B".')
 */
export class TracewireError extends Error {
  override readonly name = 'TracewireError'

  constructor(
    readonly kind: ErrorKind,
    /** Stable, for programs. */
    readonly code: string,
    message: string,
    /** Further fields of the error's JSON body. */
    readonly details: Record<string, unknown> = {},
  ) {
    super(message)
  }
}

/** The innermost cause of an error. Drizzle's own message holds the query's parameters, which are users' data. */
export function rootCause(error: unknown): unknown {
  return error instanceof Error && error.cause instanceof Error ? rootCause(error.cause) : error
}

/** A short reason that is safe to log. */
export function reasonOf(error: unknown): string {
  const cause = rootCause(error)
  if (!(cause instanceof Error)) return String(cause)
  return cause.message || ('code' in cause ? String(cause.code) : cause.name)
}
