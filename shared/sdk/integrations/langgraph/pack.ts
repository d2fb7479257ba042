import type { Fields, Library, Message } from './types.js'

/** Names the class of an object that is recorded as plain data. */
const CLASS = 'lc_class'

export function isPlain(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value))
}

function mapValues(fields: object, convert: (value: unknown) => unknown): Fields {
  return Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, convert(value)]))
}

function classOf({ graph, messages }: Library, value: object): string | undefined {
  if (value instanceof graph.Command) return 'Command'
  if (value instanceof graph.Send) return 'Send'
  return value instanceof messages.BaseMessage ? (value.constructor as { lc_name?(): string }).lc_name?.() : undefined
}

/** A value with its messages, `Command`s and `Send`s as plain data, from which `unpack` makes them again. */
export function pack(library: Library, value: unknown, ancestors: unknown[] = []): unknown {
  if (typeof value !== 'object' || value === null || ancestors.includes(value)) return value
  const path = [...ancestors, value]
  const inner = (item: unknown): unknown => pack(library, item, path)
  if (Array.isArray(value)) return value.map(inner)
  if (isPlain(value)) return mapValues(value, inner)
  const name = classOf(library, value)
  if (name === undefined) return value
  const own = Object.entries(value).filter(([key, item]) => item !== undefined && !/^l[cg]_/.test(key))
  return { [CLASS]: name, ...mapValues(Object.fromEntries(own), inner) }
}

export function unpack(library: Library, value: unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => unpack(library, item))
  if (!isPlain(value)) return value
  const all = mapValues(value, (item) => unpack(library, item))
  const { [CLASS]: name, ...fields } = all
  const { graph, messages } = library
  if (name === 'Command') return new graph.Command(fields)
  if (name === 'Send') return new graph.Send(fields.node, fields.args, fields)
  const Message = typeof name === 'string' ? messages[name] : undefined
  if (!Message || !Object.prototype.isPrototypeOf.call(messages.BaseMessage, Message)) return all
  // A constructor changes what it is given and derives some fields from others. The recorded ones stand.
  return Object.assign(new Message({ ...fields }), fields)
}

/** The last message of a graph's input or state, if it has messages. */
export function lastMessage({ messages }: Library, state: unknown): Message | undefined {
  try {
    const last = isPlain(state) ? [state.messages].flat().at(-1) : undefined
    return last === undefined ? undefined : messages.coerceMessageLikeToMessage(last)
  } catch {
    return undefined
  }
}
