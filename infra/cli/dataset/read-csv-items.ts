import { pipeline, Readable } from 'node:stream'
import { type Info, parse } from 'csv-parse'
import { parseExact } from '../../../shared/model/events/parse-json.js'
import { MAX_ITEM_LENGTH } from '../../../shared/protocol/routes/datasets.js'
import { NOT_UTF8 } from '../import/entry.js'
import { countLineBreaks } from '../import/json-cursor.js'
import type { ItemEntry, ItemFields } from './item-fields.js'

const UNREADABLE = '\uFFFF'
const DELIMITERS = [',', ';', '\t', '|']
/** A title and notes may come before the header. */
const HEADER_WITHIN_LINES = 30

type Parsed = { record: string[]; info: Info } | { error: Error }

/** The first line that names the input's column, and the delimiter that it uses. */
function findHeader(head: string, fields: ItemFields): { line: number; delimiter: string } | undefined {
  const leads = (cell: string): boolean =>
    ['input', 'sessionId'].includes(fields.fieldOf(cell.replaceAll('"', '')) ?? '')
  for (const [index, text] of head.split('\n', HEADER_WITHIN_LINES).entries()) {
    const delimiter = DELIMITERS.find((candidate) => text.split(candidate).some(leads))
    if (delimiter) return { line: index + 1, delimiter }
  }
  return undefined
}

/** A cell is text, unless it holds a JSON object or array. */
function readCell(cell: string): unknown {
  try {
    return /^[[{]/.test(cell) ? parseExact(cell) : cell
  } catch {
    return cell
  }
}

function readRow(header: string[], cells: string[], line: number, fields: ItemFields): ItemEntry {
  if (cells.some((cell) => cell.includes(UNREADABLE))) return { line, error: NOT_UTF8 }
  if (cells.slice(header.length).some(Boolean)) {
    return {
      line,
      error: `${cells.length} cells under ${header.length} columns. Put a cell that holds the delimiter in quotes`,
    }
  }
  return fields.toEntry(
    line,
    header.flatMap((name, at) => (cells[at] ? [[name, readCell(cells[at])]] : [])),
  )
}

/** The text from the header on. The parser takes UTF-8, so the mark of undecodable bytes becomes a noncharacter. */
async function* fromHeader(text: AsyncIterable<string>, line: number): AsyncGenerator<string> {
  let above = line - 1
  for await (const piece of text) {
    yield (above > 0 ? piece.split('\n').slice(above).join('\n') : piece).replace(/\p{Surrogate}/gu, UNREADABLE)
    above = 0
  }
}

/** The items in a table. `head` is the first piece of `text`. */
export async function* readCsvItems(
  head: string,
  text: AsyncIterable<string>,
  fields: ItemFields,
): AsyncGenerator<ItemEntry> {
  const found = findHeader(head, fields)
  if (!found) return yield { line: 1, error: `no header has a column ${fields.advice}` }
  const parser = parse({
    delimiter: found.delimiter,
    info: true,
    trim: true,
    relax_column_count: true,
    relax_quotes: true,
    skip_records_with_error: true,
    max_record_size: 16 * MAX_ITEM_LENGTH,
  })
  // A stream that fails drops the rows that it holds, so the error takes its place among them.
  parser.on('skip', (error: Error) => parser.push({ error }))
  const rows: AsyncIterable<Parsed> = pipeline(Readable.from(fromHeader(text, found.line)), parser, () => {})
  let header: string[] | undefined
  let last = found.line
  for await (const row of rows) {
    if ('error' in row)
      return yield { line: last + 1, error: `the file cannot be read from here on: ${row.error.message}` }
    const { record, info } = row
    last = found.line - 1 + info.lines
    const repeatsHeader = header?.every((name, at) => name === record[at]?.replace(/^\uFEFF/, ''))
    const endsCodeBlock = record.join('') === '```'
    if (!header) header = record
    else if (record.some(Boolean) && !repeatsHeader && !endsCodeBlock)
      yield readRow(header, record, last - countLineBreaks(record.join('')), fields)
  }
}
