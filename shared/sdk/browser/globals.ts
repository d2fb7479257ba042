/** Node's globals, as far as the SDK uses them. The build imports them where they are used; the page's stay as they are. */
import { Buffer } from 'buffer/index.js'

const encoder = new TextEncoder()
// The package's own makes an array with a number for each byte.
Buffer.byteLength = (text) => encoder.encode(String(text)).length

export { Buffer }

export const process = {
  env: {},
  pid: 0,
  emitWarning: (message: string, kind: string): void => console.warn(`${kind}: ${message}`),
  memoryUsage: (): undefined => undefined,
  listeners: (): never[] => [],
  on(): void {},
}

/** Timers hold no page open. The boxed id still works with `clearTimeout`. */
function withUnref(id: unknown): object {
  const timer: object = Object(id)
  return 'unref' in timer ? timer : Object.assign(timer, { unref: () => timer })
}

type Timer = (run: (...args: unknown[]) => void, ms?: number, ...args: unknown[]) => object

export const setTimeout: Timer = (...args) => withUnref(globalThis.setTimeout(...args))
export const setInterval: Timer = (...args) => withUnref(globalThis.setInterval(...args))
export const setImmediate = (run: () => void): object => setTimeout(run)
