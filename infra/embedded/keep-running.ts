import { setTimeout as sleep } from 'node:timers/promises'
import { reasonOf } from '../../shared/runtime/errors.js'
import type { TetheredProcess } from './tethered-process.js'

const RESTART_PAUSE_MS = 1000

/** Starts a server, and starts it again whenever it ends unasked. Resolves to the function that stops it for good. */
export async function keepRunning(
  start: () => Promise<TetheredProcess>,
  warn: (message: string) => void,
): Promise<() => Promise<void>> {
  const stopping = new AbortController()
  let child = await start()

  async function watch(): Promise<void> {
    for (;;) {
      const code = await child.exited
      // A service manager signals every process at once: the pause lets our own shutdown begin first.
      await sleep(RESTART_PAUSE_MS, undefined, { signal: stopping.signal }).catch(() => undefined)
      if (stopping.signal.aborted) return
      warn(`ended with exit code ${code} and is being started again`)
      try {
        child = await start()
      } catch (error) {
        warn(`could not be started: ${reasonOf(error)}`)
      }
      if (stopping.signal.aborted) return child.stop()
    }
  }

  const watching = watch()
  return async () => {
    stopping.abort()
    await Promise.all([child.stop(), watching])
  }
}
