import { ENVELOPE } from '../../../shared/model/otlp/envelope.js'
import { asObject } from '../../../shared/model/trace/fields.js'
import { reasonOf } from '../../../shared/runtime/errors.js'
import { type Entry, parseCut } from './entry.js'
import { type Cut, JsonCursor, Malformed } from './json-cursor.js'
import { MessageIds } from './message-ids.js'
import { readResourceSpans } from './read-otlp.js'

/** An object longer than this may be an envelope around any number of records, so it is read field by field. */
const LOOK_AHEAD = 256 * 1024
const ENVELOPE_KEY = new RegExp(`"(?:${ENVELOPE.resourceSpans.join('|')}|events)"\\s*:`)
const MAX_NESTING = 8

function toMessage(cut: Cut, ids: MessageIds): Entry {
  const parsed = parseCut(cut)
  if ('error' in parsed) return parsed
  const { line } = cut
  const message = asObject(parsed.value)
  if (!message) return { line, error: 'expected a JSON object: a message, an exported event or an OTLP request' }
  try {
    if (!Array.isArray(message.scores) || message.sessionId === undefined) return { line, json: ids.identify(message) }
    const { scores, ...event } = message
    return { line, json: ids.identify(event), scores }
  } catch (error) {
    if (error instanceof RangeError) return { line, error: 'the message nests too deeply' }
    throw error
  }
}

/** An OTLP request, a saved page of events, or a message, which is put together again from its fields. */
async function* readObject(cursor: JsonCursor, ids: MessageIds, nesting: number): AsyncGenerator<Entry> {
  const { line } = cursor
  const fields: string[] = []
  let kind: 'message' | 'envelope' | undefined
  for await (const key of cursor.keys()) {
    const next = kind === 'message' ? '' : await cursor.peek()
    const holdsSpans = next !== '' && ENVELOPE.resourceSpans.includes(key)
    if (
      holdsSpans ||
      (key === 'events' && next === '[') ||
      (ENVELOPE.wrappers.includes(key) && next === '{' && fields.length === 0)
    ) {
      kind = 'envelope'
      yield* holdsSpans ? readResourceSpans(cursor) : readValue(cursor, ids, nesting + 1)
      continue
    }
    const { json } = await cursor.cut()
    if (key === 'type') kind ??= 'message'
    if (kind !== 'envelope') fields.push(`"${key}":${json}`)
  }
  if (kind !== 'envelope') yield toMessage({ json: `{${fields.join(',')}}`, line }, ids)
}

async function* readValue(cursor: JsonCursor, ids: MessageIds, nesting: number): AsyncGenerator<Entry> {
  const next = nesting < MAX_NESTING ? await cursor.peek() : ''
  if (next === '[') {
    for await (const _ of cursor.elements()) yield* readValue(cursor, ids, nesting + 1)
  } else if (next === '{') {
    const { line } = cursor
    const ahead = await cursor.lookAhead(LOOK_AHEAD)
    if (!ahead || ENVELOPE_KEY.test(ahead.json)) yield* readObject(cursor, ids, nesting)
    else yield toMessage(ahead.broken ? await cursor.cut() : { json: cursor.take(ahead.json.length), line }, ids)
  } else if (nesting > 0) yield toMessage(await cursor.cut(), ids)
  else {
    cursor.take(1)
    throw new Malformed(cursor.line, 'expected JSON: a message, an array or an OTLP request')
  }
}

/**
 * The messages in a file of JSON Lines, JSON or saved OTLP, and what in it cannot be read, each with its line.
 * After a broken record it goes on with the next one.
 */
export async function* readEntries(text: AsyncIterator<string>): AsyncGenerator<Entry> {
  const cursor = new JsonCursor(text)
  const ids = new MessageIds()
  try {
    for (let next = await cursor.peek(); next !== ''; next = await cursor.peek()) {
      try {
        if (next === ',') cursor.take(1)
        else yield* readValue(cursor, ids, 0)
      } catch (error) {
        yield await cursor.recoverFrom(error)
      }
    }
  } catch (error) {
    yield { line: cursor.line, error: `the file cannot be read from here on: ${reasonOf(error)}` }
  }
}
