import { pause } from './waiting.js'

/** Exponential backoff: the first wait, which doubles up to the longest. */
export interface Backoff {
  firstMs: number
  maxMs: number
}

/** The wait after a failed attempt, counted from 0. The jitter keeps clients from returning all at once. */
export function backoffMs(attempt: number, { firstMs, maxMs }: Backoff): number {
  return Math.min(maxMs, firstMs * 2 ** attempt) * (0.5 + Math.random() / 2)
}

export interface RetryOptions extends Backoff {
  /** How long to keep trying. Default: for ever. */
  retryForMs?: number
  /** Ends the wait, and makes the last failure final. */
  signal?: AbortSignal
  /** Whether a later attempt may succeed. Default: always. */
  isTransient?(error: unknown): boolean
  onRetry?(error: unknown, attempt: number): void
}

/** Repeats an operation until it succeeds. Throws its last error once retrying is over. */
export async function retry<Value>(run: (attempt: number) => Promise<Value>, options: RetryOptions): Promise<Value> {
  const { retryForMs = Number.POSITIVE_INFINITY, signal, isTransient, onRetry } = options
  const deadline = performance.now() + retryForMs
  for (let attempt = 0; ; attempt++) {
    try {
      return await run(attempt)
    } catch (error) {
      if (isTransient?.(error) === false || performance.now() >= deadline) throw error
      onRetry?.(error, attempt)
      await pause(backoffMs(attempt, options), signal)
      if (signal?.aborted) throw error
    }
  }
}
