import { AsyncLocalStorage } from 'node:async_hooks'
import type { RunTools } from '../whole-run/run-tools.js'

export interface TracedRun {
  tools: RunTools
  /** The names of the tools whose calls are commands. */
  hooked: Set<string>
}

/** The traced run in which the calling code is. Outside one, every hook does nothing. */
export const tracedRun = new AsyncLocalStorage<TracedRun | undefined>()

const hooked = new WeakMap<object, Set<PropertyKey>>()

/**
 * Makes `target[key]` give `wrap(original, run)` inside a traced run, and the original anywhere else. The object
 * stays the same one, because the SDK tells agents and tools apart by identity.
 */
export function hook<Target extends object, Key extends keyof Target>(
  target: Target,
  key: Key,
  wrap: (original: NonNullable<Target[Key]>, run: TracedRun) => Target[Key],
): void {
  const keys = hooked.get(target) ?? new Set()
  if (keys.has(key)) return
  const unwrap = (value: Target[Key]): Target[Key] => (originals.get(value as object) as Target[Key]) ?? value
  let original = unwrap(target[key])
  Object.defineProperty(target, key, {
    configurable: true,
    enumerable: Object.prototype.propertyIsEnumerable.call(target, key),
    get(): Target[Key] {
      const run = tracedRun.getStore()
      if (!run || !original) return original
      const wrapped = wrap(original, run)
      originals.set(wrapped as object, original)
      return wrapped
    },
    set(value: Target[Key]): void {
      original = unwrap(value)
    },
  })
  hooked.set(target, keys.add(key))
}

/** So that a copy of a hooked object, made during a run, is not wrapped twice. */
const originals = new WeakMap<object, unknown>()
