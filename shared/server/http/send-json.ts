import type { Context } from 'hono'

const CHUNK_LENGTH = 64 * 1024

/** Joins many small texts into few, so that each does not cost a write of its own. */
export function* inChunks(texts: Iterable<string>): Generator<string> {
  let chunk = ''
  for (const text of texts) {
    chunk += text
    if (chunk.length < CHUNK_LENGTH) continue
    yield chunk
    chunk = ''
  }
  if (chunk !== '') yield chunk
}

/** A list as JSON text, item by item. */
export function* listJson(items: readonly unknown[]): Generator<string> {
  yield '['
  for (const [index, item] of items.entries()) yield (index > 0 ? ',' : '') + JSON.stringify(item)
  yield ']'
}

/** Answers with JSON that is made only as fast as the client reads it. A failure half-way breaks the connection. */
export function sendJson(c: Context, texts: AsyncGenerator<string>): Response {
  const body = new ReadableStream<Uint8Array>({
    async pull(controller): Promise<void> {
      const next = await texts.next()
      if (next.done) controller.close()
      else controller.enqueue(Buffer.from(next.value))
    },
    async cancel(): Promise<void> {
      await texts.return(undefined)
    },
  })
  return c.body(body, 200, { 'Content-Type': 'application/json' })
}
