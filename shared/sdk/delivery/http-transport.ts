import * as http from 'node:http'
import * as https from 'node:https'
import { text } from 'node:stream/consumers'
import { FEATURES_HEADER, readsSharedMessages } from '../../model/events/features.js'
import { readAnswer } from './read-answer.js'
import type { Outgoing, SendResult, Transport } from './transport.js'

/** Of the socket, so a large body on a slow link is not cut off. */
const SILENCE_MS = 10_000
const COMMA = 0x2c
/** So that a batch which is a little larger than the last fits its memory. */
const HEADROOM = 1.5

/** Writes a JSON array without first joining the texts. It fills `body`. */
function writeBatch(batch: readonly Outgoing[], body: Buffer): void {
  let offset = body.write('[')
  for (const { json, bytes } of batch) {
    // Text with a byte for each character is ASCII, which is copied and need not be encoded.
    offset += body.write(json, offset, bytes, bytes === json.length ? 'latin1' : 'utf8')
    body[offset++] = COMMA
  }
  body.write(']', offset - 1)
}

/** `POST /api/events`. It uses `node:http` because a request through `fetch` takes several times the CPU. */
export class HttpTransport implements Transport {
  readonly #url: URL
  readonly #client: typeof http | typeof https
  readonly #agent: http.Agent
  readonly #headers: Record<string, string>
  #expands = false
  /** An earlier body's memory: filling fresh pages costs a fifth of a traced call. Weak, so an idle tracer frees it. */
  #spare?: WeakRef<Buffer>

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
    const size = batch.reduce((sum, { bytes }) => sum + bytes + 1, 1)
    const memory = this.#takeMemory(size)
    const body = memory.subarray(0, size)
    writeBatch(batch, body)
    const response = await new Promise<http.IncomingMessage | undefined>((resolve, reject) => {
      const options = { method: 'POST', agent: this.#agent, headers: this.#headers, timeout: SILENCE_MS }
      const request = this.#client.request(this.#url, options, (answer) => {
        // A server may answer while the socket is still reading from the body.
        if (request.writableFinished) this.#spare = new WeakRef(memory)
        resolve(answer)
      })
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

  #takeMemory(size: number): Buffer {
    const spare = this.#spare?.deref()
    this.#spare = undefined
    return spare && spare.length >= size ? spare : Buffer.allocUnsafeSlow(Math.ceil(size * HEADROOM))
  }
}
