import { writeTimestamp } from '../events/timestamp.js'

/** An untrusted JSON object. */
export type Fields = Record<string, unknown>

/** Names end up in index keys, which Postgres limits to about 2,700 bytes. */
const MAX_NAME_LENGTH = 256

/** The value if it is a JSON object. */
export function asObject(value: unknown): Fields | undefined {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? (value as Fields) : undefined
}

/** The objects in a list; none if the value is not a list. */
export function objectsIn(value: unknown): Fields[] {
  return Array.isArray(value) ? value.filter(asObject) : []
}

/** The value if it is text that is not empty. */
export function asText(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined
}

/** The value as an identifier, whole. Producers also send numbers as ids. */
export function asId(value: unknown): string | undefined {
  return typeof value === 'number' ? String(value) : asText(value)
}

/** The value as a name short enough to be indexed. */
export function asName(value: unknown): string | undefined {
  const id = asId(value)
  return id === undefined ? undefined : clip(id, MAX_NAME_LENGTH)
}

/** The value as a number from 0 to 10^12, which keeps sums exact. Numeric text is read too. */
export function asAmount(value: unknown): number | undefined {
  const amount = typeof value === 'string' && value.trim() !== '' ? Number(value) : value
  return typeof amount === 'number' && amount >= 0 && amount <= 1e12 ? amount : undefined
}

/** The value as a whole number from 0 to 10^12. */
export function asCount(value: unknown): number | undefined {
  const amount = asAmount(value)
  return amount === undefined ? undefined : Math.round(amount)
}

/** The identifiers in a list. */
export function asIds(value: unknown): string[] | undefined {
  return Array.isArray(value) ? value.flatMap((item) => asId(item) ?? []) : undefined
}

/** The first characters of a text, never half of a surrogate pair. */
export function clip(text: string, characters: number): string {
  if (text.length <= characters) return text
  // Joining makes a new string. A slice would keep the whole original in memory.
  return Array.from(text.slice(0, characters * 2))
    .slice(0, characters)
    .join('')
}

/** Puts keys in the order that Postgres keeps, so that an event gives the same text from the stream and the store. */
function inStoredOrder(_key: string, value: unknown): unknown {
  const fields = asObject(value)
  if (!fields) return value
  return Object.fromEntries(Object.entries(fields).sort(([a], [b]) => a.length - b.length || (a < b ? -1 : 1)))
}

/** The start of any value as text: text as it is, anything else as JSON. */
export function preview(value: unknown, characters: number): string | undefined {
  if (value === undefined || value === null || value === '') return undefined
  return clip(typeof value === 'string' ? value : JSON.stringify(value, inStoredOrder), characters)
}

/** A copy without the keys whose value is undefined. */
export function defined<T extends object>(value: T): T {
  const copy: Partial<T> = {}
  for (const key in value) if (value[key] !== undefined) copy[key] = value[key]
  return copy as T
}

/** Those of the named fields that have a value. */
export function pick(source: Fields, names: readonly string[]): Fields {
  const picked: Fields = {}
  for (const name of names) if (source[name] !== undefined && source[name] !== null) picked[name] = source[name]
  return picked
}

/** Epoch milliseconds as RFC 3339. */
export function formatTime(time: number): string
export function formatTime(time: number | undefined): string | undefined
export function formatTime(time: number | undefined): string | undefined {
  return time === undefined ? undefined : writeTimestamp(time)
}

const LAST_TIME = Date.UTC(9999, 11, 31, 23, 59, 59, 999)

/** The nearest time that both RFC 3339 and Postgres can hold. */
export function clampTime(time: number): number {
  return time > 0 ? Math.min(time, LAST_TIME) : 0
}

/** The milliseconds between two times, to the microsecond. Never negative, since clocks differ. */
export function elapsed(start: number | undefined, end: number | undefined): number | undefined {
  return start === undefined || end === undefined ? undefined : Math.max(0, Math.round((end - start) * 1000) / 1000)
}
