import { createParser, type EventSourceMessage } from 'eventsource-parser'
import type { Route } from '../protocol/routes/route.js'
import { backoffMs } from '../runtime/retry.js'
import { pause } from '../runtime/waiting.js'
import { ApiError, unreachable } from './api-error.js'
import type { Connection, RequestParts } from './connection.js'

const BACKOFF = { firstMs: 200, maxMs: 5000 }
/** Four of the server's heartbeats. */
const DEFAULT_IDLE_MS = 60_000

export interface StreamOptions {
  /** Ends the iteration, without an error. So does leaving the loop. */
  signal?: AbortSignal
  /** Called when the stream opens, and each time it is lost or cannot be opened. What it throws ends the iteration. */
  onState?: (state: 'open' | 'retrying', error?: ApiError) => void
  /** The silence after which a connection counts as lost. Default 60 s; keep it above the server's heartbeat. */
  idleTimeoutMs?: number
}

interface Source extends Omit<RequestParts, 'signal'> {
  route: Route
  /** Asked when the server closes the stream: whether that was its end. */
  isOver?(): boolean
}

/** The frames of one connection. Returns whether the server said that there will be no more. */
async function* readOnce(
  connection: Connection,
  source: Source,
  { signal, onState, idleTimeoutMs = DEFAULT_IDLE_MS }: StreamOptions,
): AsyncGenerator<EventSourceMessage, boolean> {
  const lifetime = new AbortController()
  const end = (): void => lifetime.abort()
  // Only time spent waiting for the server counts as silence: the caller may take as long as it likes.
  const heard = async <T>(pending: Promise<T>): Promise<T> => {
    const timer = setTimeout(() => lifetime.abort(new Error('it fell silent')), idleTimeoutMs)
    return pending.finally(() => clearTimeout(timer))
  }
  const lost = (error: unknown): never => {
    throw unreachable(connection.url, error)
  }
  signal?.addEventListener('abort', end)
  try {
    const opening = heard(connection.send(source.route, { ...source, signal: lifetime.signal }))
    const response = await opening.catch((error: unknown) =>
      lifetime.signal.aborted ? lost(error) : Promise.reject(error),
    )
    if (response.status === 204) return true
    if (!response.body || !response.headers.get('content-type')?.startsWith('text/event-stream')) {
      throw new ApiError(response.status, 'unexpected_answer', `${connection.url} did not answer with a stream.`)
    }
    onState?.('open')
    const frames: EventSourceMessage[] = []
    const parser = createParser({ onEvent: (frame) => frames.push(frame) })
    const reader = response.body.getReader()
    const decoder = new TextDecoder()
    for (;;) {
      const { done, value } = await heard(reader.read()).catch(lost)
      if (done) return source.isOver?.() ?? false
      parser.feed(decoder.decode(value, { stream: true }))
      for (const frame of frames.splice(0)) if (!signal?.aborted) yield frame
    }
  } finally {
    signal?.removeEventListener('abort', end)
    end()
  }
}

/**
 * The frames of an SSE route, across any number of connections: each new one goes on after the last frame's id.
 * Only an answer that trying again cannot change, such as a 401, is thrown.
 */
export async function* resumingFrames(
  connection: Connection,
  source: Source,
  options: StreamOptions,
): AsyncGenerator<EventSourceMessage, void> {
  const { signal, onState } = options
  const headers = { ...source.headers }
  let failures = 0
  while (!signal?.aborted) {
    const frames = readOnce(connection, { ...source, headers }, options)
    let failure: ApiError | undefined
    try {
      let next = await frames.next()
      for (; !next.done; next = await frames.next()) {
        if (next.value.id) headers['Last-Event-ID'] = next.value.id
        failures = 0
        yield next.value
      }
      if (next.value) return
    } catch (error) {
      if (!(error instanceof ApiError && (error.retryable || error.status >= 500))) throw error
      failure = error
    } finally {
      await frames.return(false)
    }
    if (signal?.aborted) return
    onState?.('retrying', failure)
    await pause(backoffMs(failures++, BACKOFF), signal)
  }
}
