import { Progress } from '../terminal/progress.js'
import { retryRequest } from './retry-request.js'

/** Repeats a long poll until its answer is final, through outages, and meanwhile shows how far the work is. */
export async function pollUntil<State>(
  poll: () => Promise<State>,
  isFinal: (state: State) => boolean,
  describe: (latest: State | undefined) => string,
): Promise<State> {
  let state: State | undefined
  const progress = new Progress(() => describe(state))
  try {
    do state = await retryRequest(poll, (error) => progress.note(`${error.message} Retrying.`))
    while (!isFinal(state))
    return state
  } finally {
    progress.stop()
  }
}
