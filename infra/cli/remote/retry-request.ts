import { ApiError } from '../../../shared/client/api-error.js'
import { retry } from '../../../shared/runtime/retry.js'

/** Repeats a request that is safe to repeat while the server is busy or restarting, for up to two minutes. */
export function retryRequest<T>(request: () => Promise<T>, onWait: (error: ApiError) => void): Promise<T> {
  return retry(request, {
    firstMs: 250,
    maxMs: 2000,
    retryForMs: 120_000,
    isTransient: (error) => error instanceof ApiError && error.retryable,
    onRetry: (error, attempt) => attempt === 0 && onWait(error as ApiError),
  })
}
