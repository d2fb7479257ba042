import type { Fields } from '../../../model/trace/fields.js'
import { StreamReader, writeEvents } from '../../../model/wire/event-stream.js'
import type { Delta } from '../../../model/wire/model-api.js'
import { errorIn } from '../../../model/wire/model-apis.js'
import { readObject } from '../../../model/wire/read-object.js'
import { describeError } from '../../integration.js'
import type { WireRequest } from './model-request.js'
import { EVENT_STREAM, type FailedResponse } from './recorded-response.js'

const MAX_ERROR_BODY = 16_384
const MAX_ERROR_MESSAGE = 500

/** Hears of one response. Exactly one of `complete` and `fail` is called. */
export interface Watcher {
  delta(text: string, kind: Delta['kind']): void
  complete(body: Fields, streamed: boolean): Promise<void>
  /** `body` is the answer so far. */
  fail(error: unknown, body?: Fields): Promise<void>
  /** A fault in reading, which the caller must not notice. */
  report(error: unknown): void
}

function failure(
  { message, name = 'ProviderError', code }: { message: string; name?: string; code?: string },
  response: FailedResponse,
): Error {
  return Object.assign(new Error(message), { name, code }, response)
}

async function watchWhole(response: Response, watcher: Watcher): Promise<Response> {
  let text: string
  try {
    text = await response.clone().text()
  } catch (error) {
    await watcher.fail(error)
    throw error
  }
  const { ok, status, headers } = response
  const body = readObject(text)
  const error = body && errorIn(body)
  if (ok && body && !error) await watcher.complete(body, false)
  else {
    const said = error?.message ?? (text.slice(0, MAX_ERROR_MESSAGE) || 'The response is empty.')
    const advice = headers.get('x-should-retry')
    const seen = { status, body: text.slice(0, MAX_ERROR_BODY), retry: advice ? advice === 'true' : undefined }
    await watcher.fail(failure({ message: `${status} ${said}`, code: error?.code }, seen), ok ? body : undefined)
  }
  return response
}

/** Reads at the provider's pace, so that times are the model's and a stream that nobody reads is recorded too. */
function relay({ api }: WireRequest, source: ReadableStream<Uint8Array>, watcher: Watcher): ReadableStream {
  const bytes = source.getReader()
  const stream = new StreamReader(api)
  let ending: Promise<void> | undefined
  let cancelled = false

  function finish(cause?: unknown): Promise<void> {
    const body = stream.answer.body()
    if (!stream.failure && (stream.ended || stream.answer.finished)) return watcher.complete(body, true)
    const events = [...api.toEvents(body).content, ...(stream.failure ? [stream.failure] : [])]
    const early = cause === undefined ? { message: 'The stream ended before the answer did.' } : describeError(cause)
    const seen = { status: 200, body: writeEvents(api, events), streamed: true, cut: cause !== undefined }
    return watcher.fail(failure((stream.failure && errorIn(stream.failure)) ?? early, seen), body)
  }
  const end = (cause?: unknown): Promise<void> => {
    ending ??= finish(cause)
    return ending
  }

  function read(chunk?: Uint8Array): void {
    try {
      for (const { text, kind } of chunk ? stream.add(chunk) : stream.close()) watcher.delta(text, kind)
    } catch (error) {
      watcher.report(error)
    }
  }

  async function pump(controller: ReadableStreamDefaultController): Promise<void> {
    for (;;) {
      const { value: chunk } = await bytes.read()
      if (!ending) read(chunk)
      // The caller starts its tools on the last event, and the call that asked for them must be on record first.
      if (!chunk || stream.ended) await end()
      if (cancelled) return
      if (!chunk) return controller.close()
      controller.enqueue(chunk)
    }
  }

  return new ReadableStream({
    start(controller): void {
      pump(controller).catch(async (error: unknown) => {
        await end(error).catch(() => {})
        controller.error(error)
      })
    },
    async cancel(reason): Promise<void> {
      cancelled = true
      await Promise.all([
        end(reason ?? new DOMException('The stream was cancelled.', 'AbortError')),
        bytes.cancel(reason),
      ])
    },
  })
}

/** The same response for the caller, byte for byte, while the watcher hears what is in it. */
export async function watchResponse(request: WireRequest, response: Response, watcher: Watcher): Promise<Response> {
  const { ok, body, headers, url, redirected, type } = response
  const declared = headers.get('content-type') ?? ''
  const streamed = declared.includes(EVENT_STREAM) || (request.body.stream === true && !declared.includes('/json'))
  if (!ok || !body || !streamed) return watchWhole(response, watcher)
  const kept = { url: { value: url }, redirected: { value: redirected }, type: { value: type } }
  return Object.defineProperties(new Response(relay(request, body, watcher), response), kept)
}
