import type { Route } from '../protocol/routes/route.js'
import { ApiError, errorOf, unreachable } from './api-error.js'

export const DEFAULT_URL = 'http://127.0.0.1:8080'

export interface ClientOptions {
  /** The server. Default: `TRACEWIRE_URL` or `http://127.0.0.1:8080` in Node, and the page's origin in a browser. */
  url?: string
  /** Default in Node: `TRACEWIRE_API_KEY`. Never give a key to a browser. */
  apiKey?: string
  /** A viewer token from `createToken`, or a function that gives a current one before each request. */
  token?: string | (() => string | Promise<string>)
  /** In place of the global `fetch`. */
  fetch?: typeof fetch
}

export interface RequestOptions {
  signal?: AbortSignal
  /** Such as `Idempotency-Key`. */
  headers?: Record<string, string>
}

/** What one request is made of. A body that is text or bytes is sent as it is, anything else as JSON. */
export interface RequestParts extends RequestOptions {
  /** The values of the path's parameters, in order. */
  path?: readonly string[]
  query?: object
  body?: unknown
}

const host = globalThis as { process?: { env?: Record<string, string | undefined> }; location?: { origin: string } }

function toSegment(value: string | undefined): string {
  if (value === undefined || /^\.{0,2}$/.test(value)) {
    throw new ApiError(400, 'invalid_parameter', `${JSON.stringify(value)} cannot be an id in a URL.`)
  }
  // The server stores a lone surrogate as U+FFFD, and encodeURIComponent would throw on one.
  return encodeURIComponent(String(value).replace(/\p{Surrogate}/gu, '\uFFFD'))
}

/** The tags of a filter are sent by repeating the name, and a record as `name.key`. */
function toParameters(name: string, value: unknown): [string, string][] {
  if (value === undefined || value === null) return []
  if (name === 'tag' && Array.isArray(value)) return value.flatMap((item) => toParameters(name, item))
  if (Object.getPrototypeOf(value) !== Object.prototype) return [[name, String(value)]]
  return Object.entries(value).flatMap(([key, item]) => toParameters(`${name}.${key}`, item))
}

/** Sends requests to one server with one credential. */
export class Connection {
  /** Without a closing slash. */
  readonly url: string

  constructor(private readonly options: ClientOptions) {
    const url = options.url || host.process?.env?.TRACEWIRE_URL || host.location?.origin || DEFAULT_URL
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
      throw new TypeError(`The server's address must look like ${DEFAULT_URL}, and is ${JSON.stringify(url)}.`)
    }
    this.url = url.replace(/\/+$/, '')
  }

  async credential(): Promise<string | undefined> {
    const { apiKey, token } = this.options
    const secret =
      (typeof token === 'function' ? await token() : token) || apiKey || host.process?.env?.TRACEWIRE_API_KEY
    // Left to `fetch`, the complaint would quote the secret.
    if (secret && !/^[!-~]*$/.test(secret.trim())) throw new TypeError('A key or a token is one word of ASCII.')
    return secret?.trim() || undefined
  }

  urlOf(route: Route, { path = [], query = {} }: RequestParts): string {
    const values = [...path]
    const search = String(
      new URLSearchParams(Object.entries(query).flatMap(([name, value]) => toParameters(name, value))),
    )
    return this.url + route.path.replace(/:\w+/g, () => toSegment(values.shift())) + (search && `?${search}`)
  }

  /** The answer, if its status is one of success. Throws an `ApiError` otherwise. */
  async send(route: Route, parts: RequestParts): Promise<Response> {
    const { body, signal } = parts
    const url = this.urlOf(route, parts)
    const headers = new Headers(parts.headers)
    const credential = await this.credential()
    if (credential) headers.set('Authorization', `Bearer ${credential}`)
    if (body !== undefined && !headers.has('Content-Type')) headers.set('Content-Type', 'application/json')
    const asIs = typeof body === 'string' || body instanceof Uint8Array
    const payload = asIs ? (body as string | Uint8Array<ArrayBuffer>) : JSON.stringify(body)
    const send = this.options.fetch ?? fetch
    const request = send(url, { method: route.method.toUpperCase(), headers, body: payload, signal })
    const response = await this.#answered(request, signal)
    if (!response.ok) throw await errorOf(response)
    return response
  }

  /** The answer of a JSON route, or the response itself if the route answers in another type. */
  async call(route: Route, parts: RequestParts): Promise<unknown> {
    const response = await this.send(route, parts)
    if (!route.response) return route.produces ? response : undefined
    const text = await this.#answered(response.text(), parts.signal)
    try {
      return JSON.parse(text)
    } catch {
      throw new ApiError(response.status, 'unexpected_answer', `${this.url} did not answer in JSON. Is it Tracewire?`)
    }
  }

  #answered<T>(pending: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
    return pending.catch((error: unknown) => {
      throw signal?.aborted ? error : unreachable(this.url, error)
    })
  }
}
