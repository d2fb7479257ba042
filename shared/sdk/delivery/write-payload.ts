import { quote } from '../../model/events/quote.js'
import { Prompt } from '../serialise/prompt.js'
import type { Redactor } from '../serialise/redactor.js'
import { Serialised, serialise } from '../serialise/serialise.js'

const PREVIEW_LENGTH = 16 * 1024
/** For the message's id, type, task and time, and the list of what was cut. */
export const ENVELOPE_BYTES = 768

/** Their keys are identifiers. */
export type Labels = Record<string, unknown>

/**
 * A payload in two halves. `labels` are the SDK's own ids and words: a user's rule that hid them would break the
 * trace, so they are sent as they are. `content` is the user's data, and is redacted.
 */
export interface Payload {
  labels?: Labels
  /** Further labels. Merging the objects instead would cost a tenth of a traced call. */
  more?: readonly (Labels | undefined)[]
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

function addLabels(fields: string, labels: Labels | undefined): string {
  let json = fields
  for (const key in labels) {
    const value = labels[key]
    if (value === undefined) continue
    json += `${json && ','}"${key}":${typeof value === 'string' ? quote(value) : value instanceof Serialised || value instanceof Prompt ? value.json : JSON.stringify(value)}`
  }
  return json
}

/** A payload as JSON text of at most about `maxBytes`. Values that are `Serialised` already are spliced in. */
export function writePayload({ labels, more, content }: Payload, redactor: Redactor, maxBytes: number): string {
  let fields = addLabels('', labels)
  if (more) for (const group of more) fields = addLabels(fields, group)
  for (const key of content ? Object.keys(content) : []) {
    const value = readField(content as object, key)
    if (value === undefined || (labels && Object.hasOwn(labels, key) && labels[key] !== undefined)) continue
    fields += `${fields && ','}${quote(key)}:${(value instanceof Serialised ? value : serialise(value, redactor, key)).json}`
  }
  const json = `{${fields}}`
  // A character takes at most three bytes, so most payloads need no measuring.
  if (json.length * 3 + ENVELOPE_BYTES <= maxBytes || Buffer.byteLength(json) + ENVELOPE_BYTES <= maxBytes) return json
  const whole = Object.entries(JSON.parse(json)).map(([key, value]): Field => [key, JSON.stringify(value)])
  return `{${shrink(whole, maxBytes).map(([key, text]) => `${quote(key)}:${text}`)}}`
}
