/** Whether a value is a JSON object. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** The value if it is text. */
export function textOf(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined
}

/** Text as it is, and anything else as indented JSON. */
export function asText(value: unknown): string {
  return typeof value === 'string' ? value : (JSON.stringify(value, null, 2) ?? '')
}

/** The start of a text, never ending in half a surrogate pair. */
export function startOf(text: string, length: number): string {
  return text.length <= length ? text : text.slice(0, length).replace(/[\ud800-\udbff]$/, '')
}

/** The text of a tool's result, if it is only that text in the envelope of MCP and Eko. Otherwise the result. */
export function unwrapResult(value: unknown): unknown {
  if (!isRecord(value) || !Array.isArray(value.content) || value.content.length !== 1) return value
  const [part] = value.content
  const isBare = Object.keys(value).every((key) => key === 'content' || key === 'isError')
  return isBare && isRecord(part) && part.type === 'text' && typeof part.text === 'string' ? part.text : value
}

const LONGEST_LINE = 600
/** Rows are drawn many times a second while a run streams, and their values can be megabytes. */
const starts = new WeakMap<object, string>()

function jsonStart(value: unknown): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value) ?? ''
  const start = starts.get(value) ?? JSON.stringify(value).slice(0, LONGEST_LINE)
  starts.set(value, start)
  return start
}

/** A value on one line, for a row. */
export function oneLine(value: unknown, length = 240): string {
  const text = typeof value === 'string' ? value : jsonStart(value)
  return startOf(text, length).replace(/\s+/g, ' ') + (text.length > length ? '…' : '')
}

/** Spells out the characters that reorder text, with which a value could be made to read as another. */
export function withoutReordering(text: string): string {
  return text.replace(/[\u202a-\u202e\u2066-\u2069]/g, (control) => `\\u${control.charCodeAt(0).toString(16)}`)
}
