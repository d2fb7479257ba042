import { isRecord, type Snapshot } from './snapshot.js'

/**
 * A value that JSON cannot hold is stored as `{ "$tw": <tag>, "value": <what a person should see> }`.
 * An object that has a `$tw` key of its own is stored as an `object` with its entries as the value.
 */
export const TAG = '$tw'

/** Tags whose original is gone, with the reason that a user is given. */
const LOST = new Map([
  ['redacted', 'it was redacted'],
  ['function', 'it is a function or a symbol'],
  ['cycle', 'it refers to itself'],
  ['unreadable', 'reading it threw an error'],
  ['opaque', 'it is a live object, such as a promise or a stream'],
  ['too_deep', 'it is nested too deeply'],
  ['too_large', 'it is over the size limit'],
  ['missing', 'the event that held it never arrived'],
])

/** A value that will not come back as it was. */
export interface Unrestorable {
  /** Such as `variables.user.password`. */
  path: string
  reason: string
  /** The data is whole, and only its class is lost. */
  minor?: true
}

/** Stands in for a value that is gone. */
export function lostValue(tag: 'too_large' | 'missing'): object {
  return { [TAG]: tag, value: tag === 'missing' ? '[Missing]' : '[Too large]' }
}

const entries = (value: unknown): [unknown, unknown][] => value as [unknown, unknown][]
const bytes = (value: unknown): Buffer => Buffer.from(String(value), 'base64')

function toError(value: unknown): Error {
  const { message, ...fields } = value as Record<string, unknown>
  return Object.assign(new Error(String(message)), fields)
}

const REVIVERS = new Map<unknown, (value: unknown) => unknown>([
  ['undefined', () => undefined],
  ['number', Number],
  ['bigint', (value) => BigInt(String(value))],
  ['date', (value) => new Date(String(value))],
  ['url', (value) => new URL(String(value))],
  ['regexp', (value) => new RegExp(String(value).replace(/^\/|\/\w*$/g, ''), String(value).split('/').at(-1))],
  ['map', (value) => new Map(isRecord(value) ? Object.entries(value) : entries(value))],
  ['set', (value) => new Set(value as unknown[])],
  ['buffer', bytes],
  ['bytes', (value) => new Uint8Array(bytes(value))],
  ['error', toError],
])

function untag(value: unknown, convert: (tag: unknown, value: unknown) => unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => untag(item, convert))
  if (!isRecord(value)) return value
  if (!Object.hasOwn(value, TAG)) {
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, untag(item, convert)]))
  }
  const inner = untag(value.value, convert)
  return value[TAG] === 'object' && Array.isArray(inner) ? Object.fromEntries(inner) : convert(value[TAG], inner)
}

/** Plain JSON for a person: a date as its text, a redacted value as `[REDACTED]`. */
export function readable(value: unknown): unknown {
  return untag(value, (_, inner) => inner)
}

/** A fresh copy with dates, maps and the like as they were. A lost value is its placeholder. */
export function revive(value: unknown): unknown {
  return untag(value, (tag, inner) => (REVIVERS.has(tag) ? REVIVERS.get(tag)?.(inner) : inner))
}

/** What `revive` cannot bring back, with paths that start at `path`. */
export function findUnrestorable(value: unknown, path: string, found: Unrestorable[] = []): Unrestorable[] {
  if (Array.isArray(value)) {
    for (const [index, item] of value.entries()) findUnrestorable(item, `${path}[${index}]`, found)
  } else if (isRecord(value) && Object.hasOwn(value, TAG)) {
    const reason = LOST.get(String(value[TAG]))
    if (value[TAG] === 'instance')
      found.push({ path, reason: 'it comes back as plain data, without its class', minor: true })
    if (reason) found.push({ path, reason })
    else findUnrestorable(value.value, path, found)
  } else if (isRecord(value)) {
    for (const [key, item] of Object.entries(value)) findUnrestorable(item, `${path}.${key}`, found)
  }
  return found
}

/** What a replay from this snapshot cannot restore. A variable that has been given a new value is not among them. */
export function unrestorableIn(snapshot: Snapshot): Unrestorable[] {
  const found: Unrestorable[] = []
  for (const [key, value] of Object.entries(snapshot.variables)) findUnrestorable(value, `variables.${key}`, found)
  for (const { nodeId, result } of snapshot.results) findUnrestorable(result, `results.${nodeId}`, found)
  for (const field of ['conversation', 'input', 'workflow', 'state'] as const) {
    findUnrestorable(snapshot[field], field, found)
  }
  return found
}
