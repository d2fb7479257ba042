import { types } from 'node:util'

/** An object that is neither plain nor an array, as a tag of `shared/model/snapshot/tagged.ts` and the data to write. */
export interface Described {
  tag: string
  value: unknown
}

function ownFields(object: object): Record<string, unknown> {
  // The getters are copied and not called, so that one that throws costs only its own field.
  return Object.defineProperties({}, Object.getOwnPropertyDescriptors(object))
}

function describeMap(map: Map<unknown, unknown>): Described {
  // Not `map.entries()`: the task's variables watch their own methods.
  const entries = [...Map.prototype.entries.call(map)]
  // An object would move keys that look like numbers to the front.
  const named = entries.every(([key]) => typeof key === 'string' && !/^\d+$/.test(key))
  return { tag: 'map', value: named ? Object.fromEntries(entries) : entries }
}

function describeError(error: Error): Described {
  const extra = { name: error.name, message: error.message, cause: error.cause }
  const fields = Object.entries(Object.getOwnPropertyDescriptors(error)).filter(
    ([key]) => key !== 'stack' && !(key in extra),
  )
  const value = Object.defineProperties(extra, Object.fromEntries(fields))
  return { tag: 'error', value }
}

function isLive(object: object): boolean {
  return (
    types.isPromise(object) ||
    types.isWeakMap(object) ||
    types.isWeakSet(object) ||
    Symbol.asyncIterator in object ||
    (Symbol.iterator in object && 'next' in object) ||
    ('arrayBuffer' in object && typeof object.arrayBuffer === 'function')
  )
}

/** Reads an object without using it up: no iterator is advanced and no stream is read. */
export function describeObject(object: object): Described {
  if (types.isDate(object)) return { tag: 'date', value: object.toJSON() ?? 'Invalid Date' }
  if (types.isMap(object)) return describeMap(object)
  if (types.isSet(object)) return { tag: 'set', value: [...object] }
  if (object instanceof Error || types.isNativeError(object)) return describeError(object)
  if (Buffer.isBuffer(object)) return { tag: 'buffer', value: object.toString('base64') }
  if (types.isUint8Array(object)) return { tag: 'bytes', value: Buffer.from(object).toString('base64') }
  if (types.isAnyArrayBuffer(object)) return { tag: 'instance', value: Buffer.from(object).toString('base64') }
  if (types.isTypedArray(object)) return { tag: 'instance', value: [...object] }
  if (types.isRegExp(object)) return { tag: 'regexp', value: String(object) }
  if (types.isBoxedPrimitive(object)) return { tag: 'instance', value: object.valueOf() }
  if (object instanceof URL) return { tag: 'url', value: object.href }
  if (object instanceof URLSearchParams) return { tag: 'instance', value: object.toString() }
  const kind = Object.prototype.toString.call(object).slice('[object '.length, -1)
  if (kind === 'Headers') return { tag: 'instance', value: Object.fromEntries(object as Iterable<[string, string]>) }
  if ('toJSON' in object && typeof object.toJSON === 'function') {
    const value: unknown = object.toJSON()
    if (value !== object) return { tag: 'instance', value }
  }
  if (isLive(object)) return { tag: 'opaque', value: `[${kind === 'Object' ? object.constructor?.name : kind}]` }
  return { tag: 'instance', value: ownFields(object) }
}
