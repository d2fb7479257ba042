import { setTimeout as sleep } from 'node:timers/promises'
import { ApiError } from '../../../shared/client/api-error.js'

const PATIENCE_MS = 120_000

/** Repeats a request that is safe to repeat while the server is busy or restarting, for up to two minutes. */
export async function persevere<T>(request: () => Promise<T>, onWait: (error: ApiError) => void): Promise<T> {
  const deadline = Date.now() + PATIENCE_MS
  for (let attempt = 0; ; attempt++) {
    try {
      return await request()
    } catch (error) {
      if (!(error instanceof ApiError && error.retryable) || Date.now() > deadline) throw error
      if (attempt === 0) onWait(error)
      await sleep(Math.min(250 * 2 ** attempt, 2000))
    }
  }
}
