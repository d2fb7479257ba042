import { request as httpRequest, type IncomingMessage, type RequestOptions } from 'node:http'
import { request as httpsRequest } from 'node:https'
import { text } from 'node:stream/consumers'
import { createParser } from 'eventsource-parser'
import { noticeSchema, type Topic } from '../../protocol/jobs/job.js'
import { workFeed } from '../../protocol/routes/work.js'
import { RPC_ROUTES, type RpcName } from '../../protocol/rpc.js'
import { hasAsyncContext } from '../async-context.js'
import type { Address } from '../settings.js'
import { isTransientStatus, type JobListener, type RawAnswer, Refused, type RpcTransport } from './rpc-transport.js'

/** The feed has a heartbeat every 15 s by default, so this much silence means a dead connection. */
const SILENCE_MS = 60_000

/** Not `fetch`: it gives no way to stop an open request from holding the process. */
function openInBackground(url: string, options: RequestOptions, body?: string): Promise<IncomingMessage> {
  const send = new URL(url).protocol === 'https:' ? httpsRequest : httpRequest
  return new Promise((resolve, reject) => {
    const request = send(url, { ...options, agent: false, timeout: SILENCE_MS }, resolve)
    request.on('socket', (socket) => socket.unref())
    request.on('timeout', () => request.destroy(new Error('the connection went silent')))
    request.on('error', reject)
    request.end(body)
  })
}

/** A POST for each call, and an SSE feed of job notices. */
export class HttpRpc implements RpcTransport {
  readonly #base: string
  readonly #headers: Record<string, string>

  constructor({ url = '', apiKey }: Address) {
    this.#base = url.replace(/\/+$/, '')
    this.#headers = apiKey ? { Authorization: `Bearer ${apiKey}` } : {}
  }

  async request(name: RpcName, input: object, signal: AbortSignal, background = false): Promise<RawAnswer> {
    const path = RPC_ROUTES[name].path.replace(':id', () => encodeURIComponent('id' in input ? String(input.id) : ''))
    const headers = { ...this.#headers, 'Content-Type': 'application/json' }
    const options = { method: 'POST', headers, signal }
    const body = JSON.stringify(input)
    // The browser build has only `fetch`, and no process to hold.
    if (background && hasAsyncContext) {
      const answer = await openInBackground(this.#base + path, options, body)
      return { status: answer.statusCode ?? 0, text: await text(answer) }
    }
    const response = await fetch(this.#base + path, { ...options, body })
    return { status: response.status, text: await response.text() }
  }

  async listen(topic: Topic, listener: JobListener, signal: AbortSignal): Promise<void> {
    const url = `${this.#base}${workFeed.path}?${new URLSearchParams(topic)}`
    const response = await openInBackground(url, { headers: this.#headers, signal })
    const { statusCode: status = 0 } = response
    if (status !== 200) {
      const message = `Tracewire answered the worker with ${status}: ${(await text(response)).slice(0, 300)}`
      throw status >= 400 && !isTransientStatus(status) ? new Refused('worker_refused', message) : new Error(message)
    }
    const parser = createParser({
      onEvent: ({ event, data }) => {
        if (event === 'ready') listener.onOpen()
        const notice = event === 'notice' ? noticeSchema.safeParse(JSON.parse(data)).data : undefined
        if (notice) listener.onNotice(notice)
      },
    })
    for await (const chunk of response.setEncoding('utf8')) parser.feed(chunk)
  }
}
