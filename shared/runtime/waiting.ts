import { setTimeout as delay } from 'node:timers/promises'

export const LATE = Symbol('late')

/** The promise's value, or `LATE` if it takes longer. The work itself goes on. */
export function within<Value>(ms: number, promise: Promise<Value>): Promise<Value | typeof LATE> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, ms, LATE)
    promise.then(resolve, reject).finally(() => clearTimeout(timer))
  })
}

/** Waits, but no longer than until the signal aborts. Never throws. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  await delay(ms, undefined, { signal }).catch(() => {})
}

/**
 * Lets many callers share one request while each still gets an answer from after its call:
 * those who come while one is under way share the next.
 */
export function coalesce<Value>(request: () => Promise<Value>): () => Promise<Value> {
  let running: Promise<Value> | undefined
  let next: Promise<Value> | undefined
  const run = (): Promise<Value> => {
    next = undefined
    running = request().finally(() => {
      running = undefined
    })
    return running
  }
  return () => {
    if (next) return next
    if (!running) return run()
    next = running.then(run, run)
    return next
  }
}

/** Wakes one waiting loop. A ring that comes while nobody waits is not kept: check the condition, then wait. */
export class Bell {
  #wake: (() => void) | undefined

  /** Whether the loop is waiting, and has not been rung since. */
  get awaited(): boolean {
    return this.#wake !== undefined
  }

  wait(): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = resolve
    })
  }

  ring(): void {
    this.#wake?.()
    this.#wake = undefined
  }
}
