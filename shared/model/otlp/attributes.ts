import type { AttributeRules } from '../redaction/attribute-rules.js'
import { REDACTED } from '../redaction/credentials.js'
import { asObject, type Fields } from '../trace/fields.js'
import { decodeJsonBytes } from '../trace/otlp/attribute-values.js'
import { BadSpan, readInteger } from './scalars.js'

function readNumber(value: unknown): unknown {
  const digits = readInteger(value)
  const number = digits === undefined && typeof value === 'object' ? Number.NaN : Number(digits ?? value)
  // What JSON cannot hold as a number stays as text: integers beyond 2^53, NaN and the infinities.
  if (typeof value !== 'number' && digits !== undefined && !Number.isSafeInteger(number)) return digits
  return Number.isFinite(number) ? number : typeof value === 'string' ? value : String(number)
}

/** JSON that was sent as bytes is kept as text, where its credentials can be found. */
function readBytes(value: unknown, rules: AttributeRules): string | null {
  const base64 = Buffer.isBuffer(value) ? value.toString('base64') : typeof value === 'string' ? value : null
  const json = decodeJsonBytes(base64)
  return json === undefined ? base64 : rules.text(json)
}

/** One typed value as a plain one, without credentials. */
export function readValue(value: unknown, levels: number, rules: AttributeRules): unknown {
  const any = asObject(value)
  if (!any) return typeof value === 'string' ? rules.text(value) : typeof value === 'object' ? null : value
  // A decoded protobuf message inherits a zero for each field that was not sent, so only own fields count.
  for (const field of Object.keys(any)) {
    const inner = any[field]
    if (inner === null) continue
    switch (field) {
      case 'stringValue':
      case 'string_value':
        return typeof inner === 'object' ? null : rules.text(String(inner))
      case 'intValue':
      case 'int_value':
      case 'doubleValue':
      case 'double_value':
        return readNumber(inner)
      case 'boolValue':
      case 'bool_value':
        return inner === true || inner === 'true'
      case 'bytesValue':
      case 'bytes_value':
        return readBytes(inner, rules)
      case 'arrayValue':
      case 'array_value':
        return readList(asObject(inner)?.values, 'arrayValue.values', levels).map((item) =>
          readValue(item, levels - 1, rules),
        )
      case 'kvlistValue':
      case 'kvlist_value':
        return readAttributes(asObject(inner)?.values, levels, rules) ?? {}
    }
  }
  return null
}

/** A repeated field, which may be absent. */
export function readList(value: unknown, field: string, levels = 1): unknown[] {
  if (levels < 1) throw new BadSpan('an attribute nests too deeply (TRACEWIRE_MAX_DEPTH)')
  if (value === undefined || value === null) return []
  if (Array.isArray(value)) return value
  throw new BadSpan(`${field} must be an array`)
}

/**
 * OTLP's list of keys and typed values as a plain object, without credentials. Undefined if there are none.
 *
 * @param levels How deep the result may nest, counting itself.
 */
export function readAttributes(list: unknown, levels: number, rules: AttributeRules): Fields | undefined {
  let attributes: Fields | undefined
  for (const item of readList(list, 'attributes', levels)) {
    const { key, value } = asObject(item) ?? {}
    if (typeof key !== 'string') continue
    const plain = readValue(value, levels - 1, rules) ?? null
    const hidden = plain !== null && typeof plain !== 'boolean' && rules.hides(key)
    attributes ??= {}
    if (key === '__proto__') Object.defineProperty(attributes, key, { value: plain, enumerable: true, writable: true })
    else attributes[key] = hidden ? REDACTED : plain
  }
  return attributes
}

function writeValue(value: unknown): object {
  if (typeof value === 'string') return { stringValue: value }
  if (typeof value === 'boolean') return { boolValue: value }
  if (typeof value === 'number')
    return Number.isSafeInteger(value) ? { intValue: String(value) } : { doubleValue: value }
  if (Array.isArray(value)) return { arrayValue: { values: value.map(writeValue) } }
  return asObject(value) ? { kvlistValue: { values: writeAttributes(value) } } : {}
}

/** The reverse of {@link readAttributes}. Undefined values are left out. */
export function writeAttributes(attributes: unknown): { key: string; value: object }[] {
  const entries = Object.entries(asObject(attributes) ?? {}).filter(([, value]) => value !== undefined)
  return entries.map(([key, value]) => ({ key, value: writeValue(value) }))
}
