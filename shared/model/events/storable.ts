const UNSTORABLE = /[\0\p{Surrogate}]/gu
const ESCAPED_UNSTORABLE = /\\u(?:0000|[dD][89a-fA-F])/

/** Replaces what Postgres cannot hold, U+0000 and lone surrogates, with U+FFFD. */
export function storableText(text: string): string {
  return text.replace(UNSTORABLE, '\uFFFD')
}

/** False if no string in this JSON text, decoded from UTF-8, can need {@link storableText}. Saves a walk. */
export function mayBeUnstorable(json: string): boolean {
  return json.includes('\\u') && ESCAPED_UNSTORABLE.test(json)
}

/** A copy of a JSON value with every string and key storable. It recurses, so bound the depth first. */
export function storableValue(value: unknown): unknown {
  if (typeof value === 'string') return storableText(value)
  if (typeof value !== 'object' || value === null) return value
  if (Array.isArray(value)) return value.map(storableValue)
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [storableText(key), storableValue(item)]))
}

const encoder = new TextEncoder()

/** Whether a text takes more than `bytes` bytes in UTF-8. */
export function longerThan(text: string, bytes: number): boolean {
  return text.length > bytes || (text.length * 3 > bytes && encoder.encode(text).length > bytes)
}
