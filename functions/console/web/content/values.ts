/** Whether a value is a JSON object. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** The value if it is text. */
export function textOf(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined
}

/** The object or array that a text spells. Anything else, and JSON whose numbers would be rounded, stays as it is. */
export function unwrapJson(value: unknown): unknown {
  if (typeof value !== 'string' || !/^\s*[[{]/.test(value) || /[:,[]\s*-?\d{16}/.test(value)) return value
  try {
    return JSON.parse(value)
  } catch {
    return value
  }
}

/** Text as it is, and anything else as indented JSON. */
export function asText(value: unknown): string {
  return typeof value === 'string' ? value : (JSON.stringify(value, null, 2) ?? '')
}

/** The start of a text, never ending in half a surrogate pair. */
export function startOf(text: string, length: number): string {
  return text.length <= length ? text : text.slice(0, length).replace(/[\ud800-\udbff]$/, '')
}

/** A value on one line, for a row. */
export function oneLine(value: unknown, length = 160): string {
  const text = typeof value === 'string' ? value : (JSON.stringify(value) ?? '')
  return startOf(text, length).replace(/\s+/g, ' ') + (text.length > length ? '…' : '')
}
