/** Stands in for every `node:` module. The build fails if the SDK imports a name that is not here. */
import { pause } from '../../runtime/waiting.js'
import { refuse } from './refuse.js'

export * from './node-crypto.js'
export * from './node-util.js'

/** Holds a store until the first `await`. After that it has none, and so never has another task's. */
export class AsyncLocalStorage<Store> {
  #store?: Store

  static snapshot(): <Result>(run: () => Result) => Result {
    return (run) => run()
  }

  getStore(): Store | undefined {
    return this.#store
  }

  run<Args extends unknown[], Result>(store: Store, run: (...args: Args) => Result, ...args: Args): Result {
    const outer = this.#store
    this.#store = store
    try {
      return run(...args)
    } finally {
      this.#store = outer
    }
  }
}

export const hostname = (): string => Reflect.get(globalThis, 'location')?.hostname ?? 'unknown'
export const threadId = 0
export const setMaxListeners = (): void => {}
export const setTimeout = (ms: number, _?: undefined, options?: { signal?: AbortSignal }): Promise<void> =>
  pause(ms, options?.signal)
export const setImmediate = (): Promise<void> => pause(0)

/** Of `node:http` and `node:stream/consumers`, which only a worker's feed uses. */
export const request = refuse('Serving replays', 'async context')
export const text = request
