import { types } from 'node:util'

/** Calls a hook, and keeps its failure, now or later, away from the function that it observes. */
function observe(hook: () => unknown): unknown {
  try {
    const value = hook()
    if (types.isPromise(value)) value.catch(() => {})
    return value
  } catch {
    return undefined
  }
}

/**
 * Calls `run`, then `after` with its result or `onError` with its error, once that is known. The caller gets what
 * `run` returned or threw. Only a real promise is awaited: calling `then` on a query builder would start the query.
 */
export function watchCall<Result>(
  run: () => Result,
  after: (result: Awaited<Result>) => unknown,
  onError: (error: unknown) => unknown,
): Result {
  let result: Result
  try {
    result = run()
  } catch (error) {
    observe(() => onError(error))
    throw error
  }
  if (!types.isPromise(result)) {
    observe(() => after(result as Awaited<Result>))
    return result
  }
  const plain = Object.getPrototypeOf(result) === Promise.prototype && Object.keys(result).length === 0
  const watched = result.then(
    (value) => {
      observe(() => after(value as Awaited<Result>))
      return value
    },
    (error) => {
      observe(() => onError(error))
      if (plain) throw error
    },
  )
  // The derived promise keeps an unhandled rejection unhandled, but would lose the extras of a special one.
  return plain ? (watched as Result) : result
}

/**
 * Observes a function without changing it: `this`, the result, sync or async, and thrown errors stay as they are.
 * The hooks are not awaited, and what they throw is ignored.
 *
 * @param before Gets the arguments.
 * @param after Gets the result, awaited if it is a promise, and then the arguments.
 * @param onError Gets what was thrown or rejected, and then the arguments.
 * @example const search = wrap(find, (query) => log(query), (hits) => log(hits.length))
 */
export function wrap<Fn extends (...args: never[]) => unknown>(
  fn: Fn,
  before?: (...args: Parameters<Fn>) => unknown,
  after?: (result: Awaited<ReturnType<Fn>>, ...args: Parameters<Fn>) => unknown,
  onError?: (error: unknown, ...args: Parameters<Fn>) => unknown,
): Fn {
  // A proxy keeps the function's name, length and properties.
  return new Proxy(fn, {
    apply(target, self: unknown, args: Parameters<Fn>): unknown {
      observe(() => before?.apply(self, args))
      return watchCall(
        () => Reflect.apply(target, self, args) as ReturnType<Fn>,
        (result) => after?.call(self, result, ...args),
        (error) => onError?.call(self, error, ...args),
      )
    },
  })
}
