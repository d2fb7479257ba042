import { parseStorable } from '../../events/parse-json.js'
import { scanJson } from '../../events/scan-json.js'
import { storableText } from '../../events/storable.js'
import { asCount, asId, type Fields } from '../fields.js'

/** JSON inside text has passed none of the limits at the door. Beyond these it stays text. */
const MAX_DEPTH = 64
const MAX_CONTAINERS = 200_000
const MAX_KEY_PARTS = 12

/** The value of the first of these attributes that has one. */
export function firstOf(attributes: Fields, keys: readonly string[]): unknown {
  for (const key of keys) {
    const value = attributes[key]
    if (value !== undefined && value !== null && value !== '') return value
  }
  return undefined
}

/** The first of these attributes that is a name. Some emitters write `unknown` in place of nothing. */
export function firstName(attributes: Fields, keys: readonly string[]): string | undefined {
  for (const key of keys) {
    const name = asId(attributes[key])
    if (name !== undefined && name !== 'unknown') return name
  }
  return undefined
}

/** The first of these attributes that is a count. */
export function firstCount(attributes: Fields, keys: readonly string[]): number | undefined {
  for (const key of keys) {
    const count = asCount(attributes[key])
    if (count !== undefined) return count
  }
  return undefined
}

/** The array or object that a text holds as JSON. Any other value, and JSON that was cut short, stays as it is. */
export function unpack(value: unknown): unknown {
  if (typeof value !== 'string' || !/^\s*[[{]/.test(value)) return value
  const shape = scanJson(value)
  if (!shape.closed || shape.depth > MAX_DEPTH || shape.containers > MAX_CONTAINERS) return value
  try {
    return parseStorable(value, shape)
  } catch {
    return value
  }
}

/** The text that a text holds as a JSON string. Any other value stays as it is. */
export function unquote(value: unknown): unknown {
  if (typeof value !== 'string' || !value.startsWith('"')) return value
  const list = unpack(`[${value}]`)
  return Array.isArray(list) && list.length === 1 ? list[0] : value
}

/** The JSON object that base64 holds, as text. Undefined for anything else. */
export function decodeJsonBytes(value: unknown): string | undefined {
  if (typeof value !== 'string' || !/^(eyJ[\w+/]*=*|e30=)$/.test(value)) return undefined
  try {
    const binary = atob(value)
    const bytes = new Uint8Array(binary.length).map((_, at) => binary.charCodeAt(at))
    const text = new TextDecoder('utf-8', { fatal: true }).decode(bytes)
    return text.endsWith('}') ? storableText(text) : undefined
  } catch {
    return undefined
  }
}

/** An RFC 3339 time as epoch milliseconds. */
export function readDate(value: unknown): number | undefined {
  return (typeof value === 'string' && Date.parse(value)) || undefined
}

/** The attributes that have a prefix, without it. Undefined if there are none. */
export function withPrefix(attributes: Fields, prefix: string): Fields | undefined {
  const keys = Object.keys(attributes).filter((key) => key.startsWith(prefix))
  return keys.length > 0
    ? Object.fromEntries(keys.map((key) => [key.slice(prefix.length), attributes[key]]))
    : undefined
}

class Branch extends Map<string, unknown> {}

function toPlain(value: unknown): unknown {
  if (!(value instanceof Branch)) return value
  const entries = [...value].map(([key, item]) => [key, toPlain(item)] as const)
  const numbered = entries.filter(([key]) => /^\d+$/.test(key))
  if (numbered.length === 0) return Object.fromEntries(entries)
  return numbered.sort(([a], [b]) => Number(a) - Number(b)).map(([, item]) => item)
}

/**
 * Puts attributes such as `prefix.0.role` back together. Numbered parts become lists, without gaps or named siblings.
 * Where a key is both a value and a prefix, the value yields, so the order of the keys does not matter.
 */
export function unflatten(attributes: Fields, prefix: string): unknown {
  const root = new Branch()
  for (const key of Object.keys(attributes)) {
    if (!key.startsWith(prefix) || key[prefix.length] !== '.') continue
    const parts = key.slice(prefix.length + 1).split('.', MAX_KEY_PARTS)
    const last = parts.pop() ?? ''
    let branch = root
    for (const part of parts) {
      const known = branch.get(part)
      const next = known instanceof Branch ? known : new Branch()
      branch.set(part, next)
      branch = next
    }
    if (!(branch.get(last) instanceof Branch)) branch.set(last, attributes[key])
  }
  return root.size > 0 ? toPlain(root) : undefined
}
