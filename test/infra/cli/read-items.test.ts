import { Readable } from 'node:stream'
import { expect, test } from 'vitest'
import { ItemFields } from '../../../infra/cli/dataset/item-fields.js'
import { readItems } from '../../../infra/cli/dataset/read-items.js'
import { readText } from '../../../infra/cli/import/read-text.js'

async function read(content, names = {}, encoding?) {
  const entries = []
  const text = readText(Readable.from([Buffer.from(content)]), encoding)
  for await (const entry of readItems('-', text, new ItemFields(names)))
    entries.push(entry.item ?? `${entry.line}: ${entry.error}`)
  return entries
}

const ITEMS = [{ input: 'Café, "now"\nplease', expected: '007' }, { input: { order: 5 } }]
const CSV = 'input,expected\n"Café, ""now""\nplease",007\n"{""order"":5}",\n'
const LINES = ITEMS.map((item) => JSON.stringify(item)).join('\n')

test.each([
  ['CSV', CSV],
  ['CSV with a BOM, CRLF and empty rows', `\uFEFF${CSV},\n\n`.replaceAll('\n', '\r\n')],
  ['CSV in UTF-16', Buffer.from(`\uFEFF${CSV}`, 'utf16le')],
  ['CSV under a title', `My "best cases\n\n${CSV}`],
  ['semicolons', 'sep=;\n Input ;Expected Output;\n"Café, ""now""\nplease"; 007;\n"{""order"":5}"'],
  ['tabs', 'note\tinput\texpected\n\t"Café, ""now""\nplease"\t007\nx\t{"order":5}\t'],
  ['JSON Lines', `\uFEFF${LINES}\n\n`],
  ['a JSON array', JSON.stringify(ITEMS, null, 2)],
])('%s gives the same items', async (_, content) => {
  expect(await read(content)).toEqual(ITEMS)
})

test('other names and encodings are read when they are given, and never guessed', async () => {
  const file = Buffer.from('Frage,Antwort\nGröße?,42\nok,1', 'latin1')
  const names = { inputField: 'frage', expectedField: 'antwort' }
  expect(await read(file)).toEqual([expect.stringMatching(/^1: no header .* --input-field/)])
  expect(await read(file, names)).toEqual([expect.stringMatching(/^2: not UTF-8/), { input: 'ok', expected: '1' }])
  expect((await read(file, names, 'windows-1252'))[0]).toEqual({ input: 'Größe?', expected: '42' })
})

test('a bad record is named by its line, and the others are read', async () => {
  expect(await read('{"input":1}\n{"input":\n{"question":2}\n{"input":3}')).toEqual([
    { input: 1 },
    expect.stringMatching(/^2: not valid JSON/),
    expect.stringMatching(/^3: there is no "input"/),
    { input: 3 },
  ])
  expect(await read('input\nfine\n"never closed\nmore')).toEqual([
    { input: 'fine' },
    expect.stringMatching(/^3: .*Quote Not Closed/),
  ])
})
