import type { Redactor } from '../serialise/redactor.js'
import { Serialised, serialise } from '../serialise/serialise.js'

const PREVIEW_LENGTH = 16 * 1024
/** For the message's id, type, task and time, and the list of what was cut. */
const ENVELOPE_BYTES = 768

/**
 * A payload in two halves. `labels` are the SDK's own ids and words: a user's rule that hid them would break the
 * trace, so they are sent as they are. `content` is the user's data, and is redacted.
 */
export interface Payload {
  labels?: Record<string, unknown>
  content?: object
}

type Field = [key: string, json: string]

function preview(json: string, length: number): string {
  const text: string = json.startsWith('"') ? JSON.parse(json) : json
  const start = text.slice(0, length).replace(/[\uD800-\uDBFF]$/, '')
  return JSON.stringify(`${start}… [cut from ${text.length} characters]`)
}

/** Cuts the largest fields until the rest fit, and names them in `truncated`. */
function shrink(fields: Field[], maxBytes: number): Field[] {
  const sizes = new Map(fields.map((field) => [field, Buffer.byteLength(field[0] + field[1]) + 4]))
  let excess = [...sizes.values()].reduce((sum, size) => sum + size, ENVELOPE_BYTES) - maxBytes
  const cut: string[] = []
  for (const [field, size] of [...sizes].sort((a, b) => b[1] - a[1])) {
    if (excess <= 0) break
    field[1] = preview(field[1], Math.min(PREVIEW_LENGTH, maxBytes / 32))
    excess -= size - Buffer.byteLength(field[0] + field[1])
    cut.push(field[0])
  }
  return cut.length > 0 ? [...fields, ['truncated', JSON.stringify(cut)]] : fields
}

function readField(content: object, key: string): unknown {
  try {
    return (content as Record<string, unknown>)[key]
  } catch {
    return '[Unreadable]'
  }
}

/** A payload as JSON text of at most about `maxBytes`. Values that are `Serialised` already are spliced in. */
export function writePayload({ labels = {}, content = {} }: Payload, redactor: Redactor, maxBytes: number): string {
  let fields: Field[] = []
  for (const key of Object.keys(labels)) {
    const value = labels[key]
    if (value !== undefined) fields.push([key, value instanceof Serialised ? value.json : JSON.stringify(value)])
  }
  for (const key of Object.keys(content)) {
    const value = readField(content, key)
    if (value === undefined || (Object.hasOwn(labels, key) && labels[key] !== undefined)) continue
    fields.push([key, (value instanceof Serialised ? value : serialise(value, redactor, key)).json])
  }
  // A character takes at most three bytes, so most payloads need no measuring.
  if (fields.reduce((sum, [, json]) => sum + json.length * 3, ENVELOPE_BYTES) > maxBytes)
    fields = shrink(fields, maxBytes)
  return `{${fields.map(([key, json]) => `${JSON.stringify(key)}:${json}`).join(',')}}`
}
