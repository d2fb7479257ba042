import { asObject } from '../../../shared/model/trace/fields.js'
import { parseCut } from '../import/entry.js'
import { type Cut, JsonCursor } from '../import/json-cursor.js'
import type { ItemEntry, ItemFields } from './item-fields.js'
import { readCsvItems } from './read-csv-items.js'

const HEAD_LENGTH = 64 * 1024

function readRecord(cut: Cut, fields: ItemFields): ItemEntry {
  const parsed = parseCut(cut)
  if ('error' in parsed) return parsed
  const record = asObject(parsed.value)
  if (record) return fields.toEntry(cut.line, Object.entries(record))
  return { line: cut.line, error: 'expected a JSON object, such as {"input": "…", "expected": "…"}' }
}

async function* readJsonItems(text: AsyncIterator<string>, fields: ItemFields): AsyncGenerator<ItemEntry> {
  const cursor = new JsonCursor(text)
  for (let next = await cursor.peek(); next !== ''; next = await cursor.peek()) {
    try {
      if (next === ',') cursor.take(1)
      else if (next === '[') for await (const _ of cursor.elements()) yield readRecord(await cursor.cut(), fields)
      else yield readRecord(await cursor.cut(), fields)
    } catch (error) {
      yield await cursor.recoverFrom(error)
    }
  }
}

/** The items in a file of JSON Lines, a JSON array or CSV, and what in it cannot be read, each with its line. */
export async function* readItems(
  name: string,
  text: AsyncGenerator<string>,
  fields: ItemFields,
): AsyncGenerator<ItemEntry> {
  let head = ''
  while (head.length < HEAD_LENGTH) {
    const next = await text.next()
    if (next.done) break
    head += next.value
  }
  head = head.replace(/^\uFEFF+/, '')
  if (head.trim() === '' && head.length < HEAD_LENGTH) return yield { line: 1, error: 'the file is empty' }
  async function* whole(): AsyncGenerator<string> {
    yield head
    yield* text
  }
  const isJson = /\.(jsonl?|ndjson)(\.gz)?$/i.test(name) || /^\s*(\{|\[\s*\{)/.test(head)
  yield* isJson ? readJsonItems(whole(), fields) : readCsvItems(head, whole(), fields)
}
