import type { MonitorEvent } from '../../../shared/events/event.js'
import { asObject } from '../../../shared/trace/fields.js'

/** The payload fields, in any vocabulary, that hold an input, an output, tool arguments or an error. */
const FIELDS = [
  'input',
  'goal',
  'task',
  'text',
  'messages',
  'message',
  'args',
  'arguments',
  'output',
  'result',
  'payload_results',
  'partialContent',
  'answer',
  'error',
  'errorMessage',
  'code',
  'errorCode',
]

/** Keys that give a message its shape. Their values are in nearly every session, and so would match them all. */
const STRUCTURE = new Set(['role', 'type', 'stack'])

/** Encoded files: nobody searches them, and they would swamp the index. */
const ENCODED = /^(data:[\w/+.;=-]{0,100};base64,|[A-Za-z0-9+/]{2000})[A-Za-z0-9+/=]*$/

/** JSON held in a string hides its text behind escapes, such as `\u4e2d` from Python. */
function unescaped(text: string): unknown {
  if (!(text.startsWith('{') || text.startsWith('[')) || !text.includes('\\')) return undefined
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

function contentOf({ data }: MonitorEvent): unknown[] {
  return FIELDS.map((field) => data[field])
}

/** Calls back with each text and number of an event that a search should find, in an order that key order does not change. */
export function eachSearchable(event: MonitorEvent, found: (text: string) => void): void {
  const pending = contentOf(event)
  while (pending.length > 0) {
    const value = pending.pop()
    if (typeof value === 'number') found(String(value))
    else if (typeof value === 'string') {
      const parsed = unescaped(value)
      if (parsed !== undefined) pending.push(parsed)
      else if (value !== '' && !ENCODED.test(value)) found(value)
    } else if (Array.isArray(value)) for (const item of value) pending.push(item)
    else {
      const fields = asObject(value)
      if (fields) for (const key of Object.keys(fields).sort()) if (!STRUCTURE.has(key)) pending.push(fields[key])
    }
  }
}
