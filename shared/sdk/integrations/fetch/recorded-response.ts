import { asObject, type Fields } from '../../../model/trace/fields.js'
import { writeStream } from '../../../model/wire/event-stream.js'
import type { WireRequest } from './model-request.js'

export const EVENT_STREAM = 'text/event-stream'

/** An answer as a replay gets it back. A stream is kept as the one body that its events add up to. */
export interface RecordedAnswer {
  streamed: boolean
  body: Fields
}

/** What a replay needs to fail as a call did. These are fields of the recorded error. */
export interface FailedResponse {
  status: number
  body: string
  streamed?: boolean
  /** The connection broke after `body`. */
  cut?: boolean
  /** What the provider said about trying again, if anything. */
  retry?: boolean
}

/** Leaves out what the answer only repeats of the request, such as the credentials of an MCP server. */
export function toRecord({ api }: WireRequest, body: Fields, streamed: boolean): RecordedAnswer {
  const echoed = api.echoes.filter((field) => body[field]).map((field) => [field, true])
  return { streamed, body: { ...body, ...Object.fromEntries(echoed) } }
}

/** A recorded answer's body, with what it repeated of the request. */
function restored({ api, body: request }: WireRequest, body: Fields): Fields {
  const echoed = api.echoes.filter((field) => body[field]).map((field) => [field, request[field] ?? []])
  return { ...body, ...Object.fromEntries(echoed) }
}

const contentType = (streamed = false): Record<string, string> => ({
  'content-type': streamed ? EVENT_STREAM : 'application/json',
})

export function injectedAnswer(request: WireRequest, record: RecordedAnswer): Response {
  const body = restored(request, record.body)
  const text = record.streamed ? writeStream(request.api, body) : JSON.stringify(body)
  return new Response(text, { headers: contentType(record.streamed) })
}

/** The response behind a recorded failure. Undefined if the call got none. */
export function injectedFailure(error: unknown): Response | undefined {
  const { status, body, streamed, cut, retry } = (asObject(error) ?? {}) as Partial<FailedResponse>
  if (typeof status !== 'number' || typeof body !== 'string') return undefined
  const headers = new Headers({ ...contentType(streamed), 'retry-after-ms': '1' })
  if (retry !== undefined) headers.set('x-should-retry', String(retry))
  const chunks = [new TextEncoder().encode(body)]
  const pull = (controller: ReadableStreamDefaultController): void => {
    const chunk = chunks.shift()
    if (chunk) controller.enqueue(chunk)
    else if (cut) controller.error(error)
    else controller.close()
  }
  return new Response(new ReadableStream({ pull }, { highWaterMark: 0 }), { status, headers })
}

/** Tells a client that its task has stopped. It would take a rejection for a network fault, and try again. */
export function refusal({ message }: Error): Response {
  const error = { type: 'invalid_request_error', message }
  return Response.json({ type: 'error', error }, { status: 400, headers: { 'x-should-retry': 'false' } })
}
