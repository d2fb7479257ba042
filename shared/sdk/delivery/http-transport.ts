import * as http from 'node:http'
import * as https from 'node:https'
import { text } from 'node:stream/consumers'
import { FEATURES_HEADER, readsSharedMessages } from '../../model/events/features.js'
import { readAnswer } from './read-answer.js'
import type { Outgoing, SendResult, Transport } from './transport.js'

/** Of the socket, so a large body on a slow link is not cut off. */
const SILENCE_MS = 10_000
const COMMA = 0x2c

/** A JSON array, written without first joining the texts. */
function toBody(batch: readonly Outgoing[]): Buffer {
  const body = Buffer.allocUnsafe(batch.reduce((sum, { bytes }) => sum + bytes + 1, 1))
  let offset = body.write('[')
  for (const { json } of batch) {
    offset += body.write(json, offset)
    body[offset++] = COMMA
  }
  body.write(']', offset - 1)
  return body
}

/** `POST /api/events`. It uses `node:http` because a request through `fetch` takes several times the CPU. */
export class HttpTransport implements Transport {
  readonly #url: URL
  readonly #client: typeof http | typeof https
  readonly #agent: http.Agent
  readonly #headers: Record<string, string>
  #expands = false

  constructor(url: string, apiKey?: string) {
    this.#url = new URL(`${url.replace(/\/+$/, '')}/api/events`)
    this.#client = this.#url.protocol === 'https:' ? https : http
    this.#agent = new this.#client.Agent({ keepAlive: true, timeout: SILENCE_MS })
    this.#headers = { 'Content-Type': 'application/json', ...(apiKey ? { Authorization: `Bearer ${apiKey}` } : {}) }
  }

  async expands(): Promise<boolean> {
    return this.#expands
  }

  async send(batch: readonly Outgoing[]): Promise<SendResult> {
    const body = toBody(batch)
    const response = await new Promise<http.IncomingMessage | undefined>((resolve, reject) => {
      const options = { method: 'POST', agent: this.#agent, headers: this.#headers, timeout: SILENCE_MS }
      const request = this.#client.request(this.#url, options, resolve)
      request.on('timeout', () => {
        resolve(undefined)
        request.destroy()
      })
      request.on('error', reject)
      request.end(body)
    })
    if (!response) return { status: 'retry', reason: `${this.#url.host} did not answer`, timedOut: true }
    if (response.statusCode === 202) this.#expands = readsSharedMessages(response.headers[FEATURES_HEADER])
    return readAnswer(this.#url.host, response.statusCode ?? 0, await text(response), response.headers['retry-after'])
  }

  async close(): Promise<void> {
    this.#agent.destroy()
  }
}
