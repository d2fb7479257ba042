export const LATE = Symbol('late')

/** The promise's value, or `LATE` if it takes longer. The work itself goes on. */
export function within<Value>(ms: number, promise: Promise<Value>): Promise<Value | typeof LATE> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, Math.max(ms, 0), LATE)
    promise.then(resolve, reject).finally(() => clearTimeout(timer))
  })
}

/** Waits, but no longer than until the signal aborts. Never throws. */
export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      clearTimeout(timer)
      signal?.removeEventListener('abort', wake)
      resolve()
    }
    const timer = setTimeout(wake, Math.max(ms, 0))
    if (signal?.aborted) wake()
    else signal?.addEventListener('abort', wake)
  })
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

/** Wakes one waiting loop. A notification that comes while nobody waits is not kept: check the condition, then wait. */
export class Signal {
  #wake: (() => void) | undefined

  /** Whether the loop is waiting, and has not been notified since. */
  get awaited(): boolean {
    return this.#wake !== undefined
  }

  wait(): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = resolve
    })
  }

  notify(): void {
    this.#wake?.()
    this.#wake = undefined
  }
}
