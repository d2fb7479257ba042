import { get as httpGet, type IncomingMessage } from 'node:http'
import { get as httpsGet } from 'node:https'
import { text } from 'node:stream/consumers'
import { createParser } from 'eventsource-parser'
import { noticeSchema, type Topic } from '../../protocol/jobs/job.js'
import { workFeed } from '../../protocol/routes/work.js'
import { RPC_ROUTES, type RpcName } from '../../protocol/rpc.js'
import type { Address } from '../settings.js'
import { isTransientStatus, type JobListener, type RawAnswer, Refused, type RpcTransport } from './rpc-transport.js'

/** The feed has a heartbeat every 15 s by default, so this much silence means a dead connection. */
const SILENCE_MS = 60_000

/** A POST for each call, and an SSE feed of job notices. */
export class HttpRpc implements RpcTransport {
  readonly #base: string
  readonly #headers: Record<string, string>

  constructor({ url = '', apiKey }: Address) {
    this.#base = url.replace(/\/+$/, '')
    this.#headers = apiKey ? { Authorization: `Bearer ${apiKey}` } : {}
  }

  async request(name: RpcName, input: object, signal: AbortSignal): Promise<RawAnswer> {
    const path = RPC_ROUTES[name].path.replace(':id', () => encodeURIComponent('id' in input ? String(input.id) : ''))
    const headers = { ...this.#headers, 'Content-Type': 'application/json' }
    const response = await fetch(this.#base + path, { method: 'POST', headers, body: JSON.stringify(input), signal })
    return { status: response.status, text: await response.text() }
  }

  async listen(topic: Topic, listener: JobListener, signal: AbortSignal): Promise<void> {
    const response = await this.#openFeed(topic, signal)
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

  /** Not `fetch`: it gives no way to stop an open response from holding the process. */
  #openFeed(topic: Topic, signal: AbortSignal): Promise<IncomingMessage> {
    const url = new URL(`${this.#base}${workFeed.path}?${new URLSearchParams(topic)}`)
    const get = url.protocol === 'https:' ? httpsGet : httpGet
    return new Promise((resolve, reject) => {
      const request = get(url, { headers: this.#headers, agent: false, signal, timeout: SILENCE_MS }, resolve)
      request.on('socket', (socket) => socket.unref())
      request.on('timeout', () => request.destroy(new Error('the work feed went silent')))
      request.on('error', reject)
    })
  }
}
