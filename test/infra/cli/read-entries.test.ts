import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { readEntries } from '../../../infra/cli/import/read-entries.js'
import { readText } from '../../../infra/cli/import/read-text.js'
import { chat, newTraceId, otlpRequest, span, withIds } from '../../shared/model/otlp/build-spans.js'
import { messagesOf } from '../../shared/model/otlp/fold-spans.js'

/** Reads a file that arrives in chunks of `size` bytes. */
async function read(content, { size = 65_536, encoding = undefined } = {}) {
  const bytes = Buffer.from(content)
  const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
    bytes.subarray(at * size, (at + 1) * size),
  )
  const found = { messages: [], problems: [] }
  for await (const entry of readEntries(readText(Readable.from(chunks), encoding))) {
    if ('error' in entry) found.problems.push(`${entry.line}: ${entry.error}`)
    else found.messages.push(JSON.parse(entry.json))
  }
  return found
}

const note = (n, text = 'café 北京 😀 "{[\\') => ({ taskId: 't', type: 'note', ts: 1.8e12, payload: { n, text } })
const NOTES = [note(1), note(2), note(2), { ...note(3), payload: { events: [{ batches: [] }] } }]
const json = JSON.stringify
const lines = (values) => `${values.map((value) => (typeof value === 'string' ? value : json(value))).join('\n')}\n`
const utf16 = (text) => Buffer.from(text, 'utf16le')

test.each([
  ['CRLF, blank lines and no last line break', lines(NOTES).replaceAll('\n', '\r\n \r\n').trim()],
  ['CR alone', lines(NOTES).replaceAll('\n', '\r')],
  ['a mark on every line', lines(NOTES.map((one) => `\uFEFF${json(one)}`))],
  ['UTF-16 with a mark', utf16(`\uFEFF${lines(NOTES)}`)],
  ['UTF-16BE without one', utf16(lines(NOTES)).swap16()],
  ['gzip', gzipSync(lines(NOTES))],
  ['one array', json(NOTES)],
  ['a printed array', json(NOTES, null, 2)],
  ['an array with one element a line', `[\n${NOTES.map((one) => json(one)).join(',\n')}\n]`],
  ['printed objects in a row', NOTES.map((one) => json(one, null, '\t')).join('')],
  ['a saved page of events', json({ events: NOTES, nextCursor: null })],
])('%s gives the messages and ids of clean JSON Lines, however it is cut into chunks', async (_, content) => {
  const clean = await read(lines(NOTES))
  expect(clean.messages).toMatchObject(NOTES)
  expect(new Set(clean.messages.map(({ id }) => id)).size).toBe(4)
  for (const size of [1, 7, 65_536]) expect(await read(content, { size })).toEqual(clean)
})

const [TRACE, OTHER] = [newTraceId(), newTraceId()]
const REQUESTS = [
  otlpRequest([span(TRACE, 1, { attributes: chat(1, 2) }), span(TRACE, 2)]),
  otlpRequest([span(OTHER, 1)], { 'service.name': 'b' }),
]
const MERGED = { resourceSpans: REQUESTS.flatMap((request) => request.resourceSpans) }
const reversedKeys = (_, value) =>
  value?.constructor === Object ? Object.fromEntries(Object.entries(value).reverse()) : value

test.each([
  ['one printed request', json(MERGED, null, 2)],
  ['an array of requests', json(REQUESTS)],
  ['one request a line', lines(REQUESTS)],
  ['resources written after their spans', json(MERGED, reversedKeys)],
  [
    'base64 ids and bare nanoseconds',
    json(withIds(MERGED, (id) => Buffer.from(id, 'hex').toString('base64'))).replace(/"(\d{19})"/g, '$1'),
  ],
  [
    "Tempo's batches",
    json({ batches: MERGED.resourceSpans })
      .replaceAll('scopeSpans', 'instrumentationLibrarySpans')
      .replaceAll('"scope"', '"instrumentationLibrary"'),
  ],
  ["the answer of Tempo's query API", json({ trace: MERGED, metrics: {} })],
])('OTLP as %s gives the messages that /v1/traces makes', async (_, content) => {
  expect(await read(content, { size: 50 })).toEqual({ messages: messagesOf(MERGED), problems: [] })
})

test('a line that is cut off anywhere is named, and its neighbours keep their ids', async () => {
  const middle = json({ ...note(2), payload: { list: [1, { a: 'b\\' }] } })
  const { messages } = await read(lines([note(1), middle, note(3), note(4)]))
  for (let length = 1; length < middle.length; length++) {
    expect(await read(lines([note(1), middle.slice(0, length), '', note(3), note(4)]))).toEqual({
      messages: messages.toSpliced(1, 1),
      problems: [expect.stringMatching(/^2: not valid JSON/)],
    })
  }
})

test('each kind of problem has its line', async () => {
  const latin = Buffer.from(lines([note(1, 'café')]), 'latin1')
  const file = Buffer.concat([
    Buffer.from(lines(['Starting up', '', '{"a":1,}', '[42]', otlpRequest([span('xyz', 1)])])),
    latin,
    Buffer.from(json(note(2))),
  ])
  const { messages, problems } = await read(file)
  expect(messages).toMatchObject([note(2)])
  expect(problems).toEqual(
    [
      /^1: expected JSON/,
      /^3: not valid JSON/,
      /^4: expected a JSON object/,
      /^5: traceId/,
      /^6: not UTF-8.*--encoding/,
    ].map((pattern) => expect.stringMatching(pattern)),
  )
  expect((await read(latin, { encoding: 'windows-1252' })).messages).toMatchObject([note(1, 'café')])
})

test('a printed request that is damaged gives its whole spans and the line', async () => {
  const text = json(MERGED, null, 2)
  const upToSecond = text.slice(0, text.indexOf('"span 2"'))
  const line = upToSecond.split('\n').length
  expect(await read(upToSecond)).toEqual({
    messages: messagesOf(MERGED).slice(0, 1),
    problems: [expect.stringMatching(`^${line}: not valid JSON`)],
  })
  expect(await read(text.replace('"span 2"', '"span" 2'))).toEqual({
    messages: messagesOf(MERGED).toSpliced(1, 1),
    problems: [expect.stringMatching(`^${line}: not valid JSON`)],
  })
  expect((await read(gzipSync(text).subarray(0, 100))).problems).toEqual([
    expect.stringContaining('cannot be read from here on'),
  ])
})

test('a message larger than the look-ahead is read whole', async () => {
  const large = note(1, 'é'.repeat(2_000_000))
  expect((await read(lines([large, note(2)]))).messages).toMatchObject([large, note(2)])
})

test('spans are given while a request of any length is still being read', async () => {
  let given = 0
  async function* endless() {
    yield Buffer.from('{"resourceSpans":[{"scopeSpans":[{"spans":[')
    for (;;) yield Buffer.from(`${json(span(TRACE, ++given, { name: 'x '.repeat(50_000) }))},`)
  }
  const entries = readEntries(readText(endless()))
  expect((await entries.next()).value).toHaveProperty('json')
  expect(given).toBeLessThan(200)
})

test('any text is read to its end', async () => {
  const piece = fc.constantFrom(
    ...'{}[]",:\\\n 1n',
    '"resourceSpans":',
    '"scopeSpans":',
    '"spans":',
    '"events":',
    '"trace":',
    '"resource":',
    '{"type":1}',
  )
  const property = fc.asyncProperty(fc.array(piece, { maxLength: 30 }), async (pieces) => {
    const { problems } = await read(pieces.join(''), { size: 5 })
    expect(problems.join()).not.toContain('from here on')
  })
  await fc.assert(property, { seed: 7, numRuns: 300 })
})

test('a 64-bit id keeps its digits', async () => {
  const { messages } = await read('{"taskId":"t","type":"note","payload":{"id":1234567890123456789}}')
  expect(messages).toMatchObject([{ payload: { id: '1234567890123456789' } }])
})
