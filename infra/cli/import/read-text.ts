import { isUtf8 } from 'node:buffer'
import { pipeline, Readable } from 'node:stream'
import { createGunzip } from 'node:zlib'
import { detectEncoding } from '../../../shared/model/events/decode-text.js'

/** Stands for bytes that are not text in the file's encoding. A lone surrogate, which no decoder gives. */
export const UNDECODABLE = '\udfff'

const SIGNATURE_BYTES = 4
const LINE_FEED = 0x0a

/** A stream's first bytes, and the stream again from its start. */
async function peek(source: AsyncIterable<Buffer>): Promise<[Buffer, AsyncIterable<Buffer>]> {
  const iterator = source[Symbol.asyncIterator]()
  let head = Buffer.alloc(0)
  while (head.length < SIGNATURE_BYTES) {
    const next = await iterator.next()
    if (next.done) break
    head = Buffer.concat([head, next.value])
  }
  async function* whole(): AsyncGenerator<Buffer> {
    yield head
    yield* { [Symbol.asyncIterator]: () => iterator }
  }
  return [head, whole()]
}

/** Decodes line by line where it has to, so that bad bytes spoil only their own line. */
function decodeUtf8(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString()
  let text = ''
  for (let start = 0; start < bytes.length; ) {
    const line = bytes.subarray(start, bytes.indexOf(LINE_FEED, start) + 1 || bytes.length)
    text += isUtf8(line) ? line.toString() : line.toString().replaceAll('\uFFFD', UNDECODABLE)
    start += line.length
  }
  return text
}

async function* utf8Pieces(chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let held: Buffer = Buffer.alloc(0)
  for await (const chunk of chunks) {
    const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk
    // The last character may go on in the next chunk, so it waits if it is longer than a byte.
    const lead = bytes.subarray(-3).findLastIndex((byte) => byte >= 0xc0)
    const end = lead === -1 ? bytes.length : Math.max(0, bytes.length - 3) + lead
    held = bytes.subarray(end)
    yield decodeUtf8(bytes.subarray(0, end))
  }
  yield decodeUtf8(held)
}

async function* otherPieces(chunks: AsyncIterable<Buffer>, encoding: string): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding, { fatal: true })
  for await (const chunk of chunks) yield decoder.decode(chunk, { stream: true })
  yield decoder.decode()
}

/**
 * A file's text in pieces, with every line ending as `\n`. The file may be gzip. It is read as UTF-16 if it
 * looks like that, and otherwise in `encoding`: a code page is never guessed.
 */
export async function* readText(source: AsyncIterable<Buffer>, encoding = 'utf-8'): AsyncGenerator<string> {
  let [head, bytes] = await peek(source)
  // A failure on either side of the pipeline reaches the reader through the decompressor.
  if (head[0] === 0x1f && head[1] === 0x8b)
    [head, bytes] = await peek(pipeline(Readable.from(bytes), createGunzip(), () => {}))
  const detected = detectEncoding(head)
  const marked = detected !== 'utf-8' || head.toString().startsWith('\uFEFF')
  const chosen = marked ? detected : encoding
  let afterReturn = false
  for await (const piece of chosen === 'utf-8' ? utf8Pieces(bytes) : otherPieces(bytes, chosen)) {
    if (piece === '') continue
    yield (afterReturn && piece.startsWith('\n') ? piece.slice(1) : piece).replace(/\r\n?/g, '\n')
    afterReturn = piece.endsWith('\r')
  }
}
