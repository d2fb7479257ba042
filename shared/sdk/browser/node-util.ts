/** `node:util`, as far as the SDK uses it. */
import { refuse } from './refuse.js'

/** By tag and not by `instanceof`, so that a value from another frame is known too. */
function is(...kinds: string[]): (value: unknown) => boolean {
  return (value) => typeof value === 'object' && kinds.includes(Object.prototype.toString.call(value).slice(8, -1))
}

export const types = {
  // Query builders give themselves the tag, and calling their `then` starts the query.
  isPromise: (value: unknown): boolean => value instanceof Promise,
  isDate: is('Date'),
  isMap: is('Map'),
  isSet: is('Set'),
  isWeakMap: is('WeakMap'),
  isWeakSet: is('WeakSet'),
  isRegExp: is('RegExp'),
  isNativeError: is('Error'),
  isUint8Array: is('Uint8Array'),
  isAnyArrayBuffer: is('ArrayBuffer', 'SharedArrayBuffer'),
  isBoxedPrimitive: is('Number', 'String', 'Boolean', 'BigInt', 'Symbol'),
  isTypedArray: (value: unknown): boolean => ArrayBuffer.isView(value) && !(value instanceof DataView),
}

/** Only for a first value that came from JSON. */
export function isDeepStrictEqual(json: unknown, value: unknown): boolean {
  if (typeof json !== 'object' || typeof value !== 'object' || !json || !value) return Object.is(json, value)
  const keys = Reflect.ownKeys(value).filter((key) => Object.prototype.propertyIsEnumerable.call(value, key))
  return (
    Object.getPrototypeOf(json) === Object.getPrototypeOf(value) &&
    Object.keys(json).length === keys.length &&
    keys.every((key) => Object.hasOwn(json, key) && isDeepStrictEqual(Reflect.get(json, key), Reflect.get(value, key)))
  )
}

const refuseArguments = refuse(
  'Confirming a call whose arguments are not plain JSON',
  "Node's util.inspect",
  'The tool was not run.',
)

/** An approval is tied to this text, and a lookalike could be equal for different arguments. */
export function inspect(value: unknown): string {
  return value === undefined ? 'undefined' : refuseArguments()
}
