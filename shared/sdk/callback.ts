import { AsyncLocalStorage } from 'node:async_hooks'
import type { TracerMessage } from './api/options.js'
import { SdkError } from './sdk-error.js'
import { describeError } from './serialise/describe-error.js'

/** Code that records this many characters without ever yielding has them passed on at once. */
const MAX_WAITING = 16 * 1024 * 1024

/** Shared by all tracers, so that two callbacks cannot feed each other either. */
const insideCallback = new AsyncLocalStorage<true>()

/**
 * Passes messages to the user's `callback`. It runs in a microtask, so never in the middle of a command, and outside
 * the task, so that a traced tool which it calls does not become a step that a replay would expect.
 */
export function createListener(
  callback: (message: TracerMessage) => unknown,
  report: (error: unknown) => void,
): (json: string) => void {
  const outsideTask = AsyncLocalStorage.snapshot()
  const waiting: string[] = []
  let size = 0

  async function tell(json: string): Promise<void> {
    try {
      await callback(JSON.parse(json))
    } catch (cause) {
      const error = new SdkError('callback_failed', `The tracer's callback failed: ${describeError(cause).message}`)
      report(Object.assign(error, { cause }))
    }
  }

  function drain(): void {
    size = 0
    for (const json of waiting.splice(0)) outsideTask(() => insideCallback.run(true, tell, json))
  }

  return (json) => {
    if (insideCallback.getStore()) return
    if (waiting.push(json) === 1) queueMicrotask(drain)
    size += json.length
    if (size > MAX_WAITING) drain()
  }
}
