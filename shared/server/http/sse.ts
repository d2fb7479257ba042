import type { HttpBindings } from '@hono/node-server'
import type { Context } from 'hono'
import type { AppEnv } from './env.js'
import { holdConnection } from './hold-connection.js'

const HEADERS = {
  'Content-Type': 'text/event-stream; charset=utf-8',
  'Cache-Control': 'no-cache, no-transform',
  // nginx would otherwise hold frames back until its buffer is full.
  'X-Accel-Buffering': 'no',
}
/** Goes out at once, so that the client sees the stream open, and has it reconnect sooner than its default. */
const OPENING = Buffer.from('retry: 1000\n\n')
const HEARTBEAT = Buffer.from(': heartbeat\n\n')

/** One SSE frame. `json` has no line break; a name that has one, and so could forge a field, is left out. */
export function sseFrame({ id, event, json }: { id?: string; event?: string; json: string }): string {
  const name = event === undefined || /[\r\n]/.test(event) ? '' : `event: ${event}\n`
  return `${id === undefined ? '' : `id: ${id}\n`}${name}data: ${json}\n\n`
}

/**
 * Streams what `source` yields as SSE, with heartbeats. The next piece is asked for only when the client has taken
 * the last. The signal aborts when the client leaves or stops reading, its key lapses, or the instance drains.
 *
 * @example return sseResponse(c, async function* (signal) { yield sseFrame({ json: '{}' }) })
 */
export function sseResponse(
  c: Context<AppEnv>,
  source: (signal: AbortSignal) => AsyncIterator<string | Uint8Array, void>,
): Response {
  if (c.req.raw.method === 'HEAD') return new Response(null, { headers: HEADERS })
  const outgoing = (c.env as Partial<HttpBindings> | undefined)?.outgoing
  let output: ReadableStreamDefaultController<Uint8Array>
  let cancelled = false
  let unreadSince: number | undefined

  const connection = holdConnection(c, {
    unreadSince: () => unreadSince,
    beat: () => {
      if (unreadSince === undefined) send(HEARTBEAT)
    },
    close: (stalled) => {
      if (stalled) outgoing?.destroy()
      if (!cancelled) output.close()
    },
  })
  const { signal } = connection
  const send = (chunk: Uint8Array): void => {
    unreadSince = performance.now()
    output.enqueue(chunk)
  }
  const pieces = source(signal)
  let reading = false
  const readNext = async (): Promise<void> => {
    reading = true
    const next = await pieces.next().catch((error: unknown) => connection.fail(error))
    reading = false
    if (!next || next.done || signal.aborted) connection.end()
    else send(typeof next.value === 'string' ? Buffer.from(next.value) : next.value)
  }

  const body = new ReadableStream<Uint8Array>(
    {
      start(controller) {
        output = controller
        send(OPENING)
      },
      // It returns at once, so that it is called again after a heartbeat has been taken.
      pull() {
        unreadSince = undefined
        if (!reading) void readNext()
      },
      cancel() {
        cancelled = true
        connection.end()
      },
    },
    { highWaterMark: 0 },
  )
  // The source may be suspended at a yield, from where only this lets its `finally` run.
  signal.addEventListener('abort', () => void pieces.return?.().catch(() => {}), { once: true })

  // The client may have left during the handler's awaits, before there was a listener.
  if (outgoing) outgoing.once('close', connection.end)
  else c.req.raw.signal.addEventListener('abort', connection.end, { once: true })
  if (outgoing ? outgoing.destroyed || outgoing.socket?.destroyed : c.req.raw.signal.aborted) connection.end()
  return new Response(body, { headers: HEADERS })
}
