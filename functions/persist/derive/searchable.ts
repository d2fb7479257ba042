import type { MonitorEvent } from '../../../shared/model/events/event.js'
import { asObject, objectsIn } from '../../../shared/model/trace/fields.js'
import { decodeJsonBytes, unpack } from '../../../shared/model/trace/otlp/attribute-values.js'
import { OTLP_SPAN } from '../../../shared/model/trace/otlp/span-payload.js'

/** The payload fields, in any vocabulary, that hold an input, an output, tool arguments or an error. */
const FIELDS = new Set([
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
])

/** Keys that give a message its shape. Their values are in nearly every session, and so would match them all. */
const STRUCTURE = new Set(['role', 'type', 'stack', 'exception.stacktrace'])

const LONG_CONVERSATION = 4096

/** Encoded files: nobody searches them, and they would swamp the index. */
const ENCODED = /^(data:[\w/+.;=-]{0,100};base64,|[A-Za-z0-9+/]{2000})[A-Za-z0-9+/=]*$/

/** The attributes of an OTLP span that hold content in any convention, rather than names, counts or settings. */
const CONTENT_ATTRIBUTE =
  /input|output|prompt|completion|message|content|instructions|arg|param|result|response\.(text|object|tool)|query|full_command|file_path|error|exception|request$|response$/i
const NOT_CONTENT_ATTRIBUTE =
  /usage|token|mime_type|invocation_parameters|prompt\.tool|\.(role|type|id|finish_reason)$/i

const isContentAttribute = (key: string): boolean => CONTENT_ATTRIBUTE.test(key) && !NOT_CONTENT_ATTRIBUTE.test(key)
const isNotStructure = (key: string): boolean => !STRUCTURE.has(key)

/** In the order of their keys, since the store does not keep the order in which they were sent. */
function valuesOf(object: unknown, wanted: (key: string) => boolean): unknown[] {
  const fields = asObject(object) ?? {}
  const keys = Object.keys(fields).filter(wanted)
  return (keys.length > 1 ? keys.sort() : keys).map((key) => fields[key])
}

function contentOf({ type, data }: MonitorEvent): unknown[] {
  if (type !== OTLP_SPAN) return valuesOf(data, (key) => FIELDS.has(key))
  const logged = objectsIn(data.events).map((event) => event.attributes)
  // 0.1.0 stored JSON that came as bytes in base64.
  const attributes = valuesOf(data.attributes, isContentAttribute).map((value) => decodeJsonBytes(value) ?? value)
  return [asObject(data.status)?.message, logged, attributes]
}

/** Calls back with each text and number of an event that a search should find, in an order that key order does not change. */
export function eachSearchable(event: MonitorEvent, found: (text: string) => void): void {
  const pending = contentOf(event)
  while (pending.length > 0) {
    const value = pending.pop()
    if (typeof value === 'number') found(String(value))
    else if (typeof value === 'string') {
      // JSON held in a string hides its text behind escapes, such as `\u4e2d` from Python.
      // A conversation in one string is new in each call, though most of its messages are not.
      const packed = value.includes('\\') || (value.length > LONG_CONVERSATION && value.includes('"role"'))
      const parsed = packed ? unpack(value) : value
      if (parsed !== value) pending.push(parsed)
      else if (value !== '' && !(value.length > 200 && ENCODED.test(value))) found(value)
    } else for (const item of Array.isArray(value) ? value : valuesOf(value, isNotStructure)) pending.push(item)
  }
}
