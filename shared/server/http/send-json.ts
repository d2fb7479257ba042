import { setImmediate as nextTurn } from 'node:timers/promises'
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

/**
 * A body whose pieces are each made only when the client has taken the last. The first is made before the headers
 * go out, so that an early failure gets a proper status. A later one breaks the connection: a short answer must not
 * look whole.
 */
export async function streamBody(pieces: AsyncGenerator<string>): Promise<ReadableStream<Uint8Array>> {
  let first: IteratorResult<string> | undefined = await pieces.next()
  return new ReadableStream<Uint8Array>(
    {
      async pull(controller): Promise<void> {
        // A client that reads as fast as this writes would keep every other request waiting.
        if (!first) await nextTurn()
        const next = first ?? (await pieces.next())
        first = undefined
        if (next.done) controller.close()
        else controller.enqueue(Buffer.from(next.value))
      },
      async cancel(): Promise<void> {
        await pieces.return(undefined)
      },
    },
    { highWaterMark: 0 },
  )
}

/** Answers with JSON that is made only as fast as the client reads it. */
export async function sendJson(c: Context, texts: AsyncGenerator<string>): Promise<Response> {
  return c.body(await streamBody(texts), 200, { 'Content-Type': 'application/json' })
}
