/** A request that failed. `code` is stable; the message says what is wrong and what to do. */
export class ApiError extends Error {
  override readonly name = 'ApiError'

  constructor(
    /** The HTTP status, or 0 if there was no whole answer, in which case `code` is `unreachable`. */
    readonly status: number,
    readonly code: string,
    message: string,
    /** The other fields of the error's body, such as the standing `confirmation` of a 409. */
    readonly details: Record<string, unknown> = {},
    options?: { cause?: unknown },
  ) {
    super(message, options)
  }

  /** Whether the same request may succeed later. */
  get retryable(): boolean {
    return [0, 408, 429, 502, 503, 504].includes(this.status)
  }
}

/** The error that an answer tells of, whether it comes from Tracewire or from a proxy in front of it. */
export async function errorOf(response: Response): Promise<ApiError> {
  const body: unknown = await response.json().catch(() => undefined)
  const { error, code, ...details } = (typeof body === 'object' ? { ...body } : {}) as Record<string, unknown>
  const message = [error, details.message].find((text) => typeof text === 'string')
  const fallback = `The server answered ${response.status} ${response.statusText}`.trim()
  return new ApiError(response.status, typeof code === 'string' ? code : 'http_error', message ?? fallback, details)
}

/** The error for a request that got no answer, or only part of one. */
export function unreachable(url: string, cause: unknown): ApiError {
  const inner = cause instanceof Error && cause.cause instanceof Error ? cause.cause : cause
  const reason = inner instanceof Error ? inner.message || ('code' in inner ? inner.code : inner.name) : inner
  return new ApiError(0, 'unreachable', `No answer from Tracewire at ${url} (${reason}).`, {}, { cause })
}
