import { EventSource } from 'eventsource'
import { createParser } from 'eventsource-parser'
import { WebSocket } from 'ws'
import { EVENTS_STREAM } from '../../../shared/protocol/subjects.js'
import { until } from '../../support/index.js'

/** Messages numbered `from` to `to`, each with that number as its producer id. */
export function numbered(taskId, from, to, extra = {}) {
  return Array.from({ length: to - from + 1 }, (_, at) => {
    const n = from + at
    return { taskId, type: 'note', id: String(n), payload: { n }, ...extra }
  })
}

export const range = (from, to) => numbered('', from, to).map(({ payload }) => payload.n)
export const numbersOf = (events) => events.map((event) => event.data.n)
export const sessionUrl = (url, id) => `${url}/api/sessions/${encodeURIComponent(id)}`

export async function request(url, init?) {
  const response = await fetch(url, init)
  const text = await response.text()
  const isJson = response.headers.get('content-type')?.includes('json')
  return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text }
}

/** Posts bytes or text as they are, and anything else as JSON. */
export function post(url, body, headers = {}) {
  const sent = typeof body === 'string' || body instanceof Uint8Array ? body : JSON.stringify(body)
  return request(`${url}/api/events`, { method: 'POST', body: sent, headers })
}

/** Posts until the messages are accepted, as a producer does through an outage. */
export async function send(url, messages, headers = {}) {
  await until(async () => {
    const { status, body } = await post(url, messages, headers)
    if (status !== 202 && status !== 503) throw new Error(`refused with ${status}: ${JSON.stringify(body)}`)
    return status === 202
  }, 'messages accepted')
}

export async function readAll(url, id, limit = 1000) {
  const events = []
  for (let after = ''; after !== null; ) {
    const { body } = await request(`${sessionUrl(url, id)}/events?limit=${limit}&after=${after}`)
    events.push(...body.events)
    after = body.nextCursor
  }
  return events
}

export async function metric(url, name) {
  return Number(new RegExp(`^${name} (.+)$`, 'm').exec((await request(`${url}/metrics`)).body)?.[1])
}

/** Resolves once everything in the stream is stored and acknowledged. */
export function stored(url) {
  return until(async () => (await metric(url, 'tracewire_consumer_lag')) === 0, 'all events stored')
}

/** Removes from the stream everything that is stored. */
export async function trim({ stream }) {
  const { ackFloor } = await stream.progress((await stream.state()).epoch)
  await stream.manager.streams.purge(EVENTS_STREAM, { seq: ackFloor + 1 })
}

/** Reads an SSE response frame by frame, with no reconnecting. `failure` is set if it was cut off, not ended. */
export async function watch(url, headers = {}) {
  const abort = new AbortController()
  const response = await fetch(url, { headers, signal: abort.signal })
  const seen = { response, frames: [], events: [], updates: [], comments: 0, ended: false, close: () => abort.abort() }
  const parser = createParser({
    onComment: () => seen.comments++,
    onEvent(frame) {
      seen.frames.push(frame)
      ;(frame.event === 'session_update' ? seen.updates : seen.events).push(JSON.parse(frame.data))
    },
  })
  void (async () => {
    for await (const text of response.body?.pipeThrough(new TextDecoderStream()) ?? []) parser.feed(text)
  })()
    .catch((error) => {
      seen.failure = error
    })
    .finally(() => {
      seen.ended = true
    })
  return seen
}

/** A standard EventSource that collects `note` events. */
export function listen(url, init?) {
  const source = new EventSource(url, init)
  const events = []
  source.addEventListener('note', ({ data }) => events.push(JSON.parse(data)))
  return { source, events }
}

export async function openSocket(url, options?) {
  const socket = new WebSocket(url.replace(/^http/, 'ws'), options)
  const seen = { socket, messages: [], events: [], errors: [], send: (value) => socket.send(JSON.stringify(value)) }
  socket.on('message', (data) => {
    const message = JSON.parse(String(data))
    seen.messages.push(message)
    if (message.type === 'monitor_event') seen.events.push(message.event)
    if (message.type === 'error') seen.errors.push(message)
  })
  await new Promise((resolve, reject) => socket.once('open', resolve).on('error', reject))
  return seen
}
