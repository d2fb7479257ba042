import { asObject } from '../trace/fields.js'

/** Why one span cannot be accepted. Its neighbours are not affected. */
export class BadSpan extends Error {}

const HEX = /^[0-9a-f]+$/i
const BASE64 = /^[\w+/-]+={0,2}$/
const ZEROS = /^0*$/
const MAX_UINT64 = 2 ** 64

function toHex(value: unknown, bytes: number): string | undefined {
  if (Buffer.isBuffer(value)) return value.toString('hex')
  if (typeof value !== 'string') return undefined
  if (value === '' || (value.length === bytes * 2 && HEX.test(value))) return value.toLowerCase()
  // Hex of the wrong length is a broken id, even where it would pass for base64 without its padding.
  return BASE64.test(value) && !HEX.test(value) ? Buffer.from(value, 'base64').toString('hex') : undefined
}

/** An id given as bytes, hex or base64, in lower-case hex. Undefined if it is absent or all zeros. */
export function readId(value: unknown, bytes: 8 | 16, field: string): string | undefined {
  if (value === undefined || value === null || (Array.isArray(value) && value.length === 0)) return undefined
  const hex = toHex(value, bytes)
  if (hex !== undefined && ZEROS.test(hex)) return undefined
  if (hex?.length === bytes * 2) return hex
  throw new BadSpan(`${field} must be ${bytes} bytes (${bytes * 2} hex digits)`)
}

/** The digits of a 64-bit integer given as text, as a number or as protobuf's two halves. */
export function readInteger(value: unknown): string | undefined {
  if (typeof value === 'string') return /^-?\d{1,20}$/.test(value) ? value : undefined
  if (typeof value === 'number') {
    return Number.isInteger(value) && Math.abs(value) < MAX_UINT64 ? String(BigInt(value)) : undefined
  }
  const { low, high, unsigned } = asObject(value) ?? {}
  if (typeof low !== 'number' || typeof high !== 'number') return undefined
  if (high === 0) return String(low >>> 0)
  return String((BigInt(unsigned === true ? high >>> 0 : high | 0) << 32n) + BigInt(low >>> 0))
}

/** Epoch nanoseconds as digits. Undefined if absent or zero. */
export function readTime(value: unknown, field: string): string | undefined {
  if (value === undefined || value === null || value === '') return undefined
  const digits = readInteger(value)
  if (digits === undefined || digits.startsWith('-')) throw new BadSpan(`${field} must be nanoseconds since 1970`)
  return ZEROS.test(digits) ? undefined : digits
}

/** An enum given by number or by name, such as `SPAN_KIND_SERVER`. Undefined if it is zero or unknown. */
export function readEnum(value: unknown, names: Readonly<Record<string, number>>): number | undefined {
  const name = typeof value === 'string' ? value.slice(value.lastIndexOf('_') + 1).toLowerCase() : ''
  if (Object.hasOwn(names, name)) return names[name]
  const number = Number(readInteger(value))
  return number > 0 ? number : undefined
}
