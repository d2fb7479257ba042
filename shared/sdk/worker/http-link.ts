import { get as httpGet, type IncomingMessage } from 'node:http'
import { get as httpsGet } from 'node:https'
import { text } from 'node:stream/consumers'
import { createParser } from 'eventsource-parser'
import {
  type CallAnswer,
  type CallName,
  type CallRequest,
  noticeSchema,
  type Topic,
  WORKER_CALLS,
} from '../../work/protocol.js'
import { CALL_TIMEOUT_MS, type Link, type Listener, Refused } from './link.js'

/** The feed has a heartbeat every 15 s by default, so this much silence means a dead connection. */
const SILENCE_MS = 60_000

function failure(status: number, body: string): Error {
  const message = `Tracewire answered the worker with ${status}: ${body.slice(0, 300)}`
  return status >= 400 && status < 500 && status !== 408 && status !== 429 ? new Refused(message) : new Error(message)
}

/** The work queue over HTTP alone: an SSE feed of notices, and a POST for each call. */
export class HttpLink implements Link {
  readonly #base: string
  readonly #headers: Record<string, string>

  constructor(url: string, apiKey?: string) {
    this.#base = `${url.replace(/\/+$/, '')}/api/work`
    this.#headers = apiKey ? { Authorization: `Bearer ${apiKey}` } : {}
  }

  async listen(topic: Topic, listener: Listener, signal: AbortSignal): Promise<void> {
    const response = await this.#openFeed(topic, signal)
    if (response.statusCode !== 200) throw failure(response.statusCode ?? 0, await text(response))
    const parser = createParser({
      onEvent: ({ event, data }) => {
        if (event === 'ready') listener.onOpen()
        const notice = event === 'notice' ? noticeSchema.safeParse(JSON.parse(data)).data : undefined
        if (notice) listener.onNotice(notice)
      },
    })
    for await (const chunk of response.setEncoding('utf8')) parser.feed(chunk)
  }

  async call<Name extends CallName>(name: Name, request: CallRequest<Name>): Promise<CallAnswer<Name>> {
    const response = await fetch(`${this.#base}/${name}`, {
      method: 'POST',
      headers: { ...this.#headers, 'Content-Type': 'application/json' },
      body: JSON.stringify(request),
      signal: AbortSignal.timeout(CALL_TIMEOUT_MS),
    })
    if (!response.ok) throw failure(response.status, await response.text())
    return WORKER_CALLS[name].answer.parse(await response.json()) as CallAnswer<Name>
  }

  async close(): Promise<void> {}

  /** Not `fetch`: it gives no way to stop an open response from holding the process. */
  #openFeed(topic: Topic, signal: AbortSignal): Promise<IncomingMessage> {
    const url = new URL(`${this.#base}/feed?${new URLSearchParams(topic)}`)
    const get = url.protocol === 'https:' ? httpsGet : httpGet
    return new Promise((resolve, reject) => {
      const request = get(url, { headers: this.#headers, agent: false, signal, timeout: SILENCE_MS }, resolve)
      request.on('socket', (socket) => socket.unref())
      request.on('timeout', () => request.destroy(new Error('the work feed went silent')))
      request.on('error', reject)
    })
  }
}
