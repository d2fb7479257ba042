import { asObject, type Fields } from '../trace/fields.js'

/** JSON with every object's keys in order, so that equal values give equal text. `skip` leaves fields out. */
export function canonicalJson(value: unknown, skip?: (key: string, holder: Fields) => boolean): string {
  const sorted = (_: string, item: unknown): unknown => {
    const fields = asObject(item)
    if (!fields) return item
    const keys = Object.keys(fields).filter((key) => !skip?.(key, fields))
    return Object.fromEntries(keys.sort().map((key) => [key, fields[key]]))
  }
  return JSON.stringify(value, sorted) ?? ''
}

/** The keys whose values differ between two objects, with both values. */
export function changedKeys(a: Fields, b: Fields): { key: string; a?: unknown; b?: unknown }[] {
  const [left, right] = [new Map(Object.entries(a)), new Map(Object.entries(b))]
  return [...new Set([...left.keys(), ...right.keys()])]
    .map((key) => ({ key, a: left.get(key), b: right.get(key) }))
    .filter((entry) => canonicalJson(entry.a) !== canonicalJson(entry.b))
}
