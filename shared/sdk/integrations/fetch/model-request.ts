import { asObject, asText, type Fields } from '../../../model/trace/fields.js'
import { contentText, isSystemMessage, type ModelApi } from '../../../model/wire/model-api.js'
import { apiAt, providerAt } from '../../../model/wire/model-apis.js'
import { readObject } from '../../../model/wire/read-object.js'
import type { ModelRequest, ReplayEdits } from '../../integration.js'

type Input = Parameters<typeof fetch>[0]

/** Settings that name the caller or the run and do not change the answer. A replay does not compare them. */
const LABELS = ['metadata', 'user', 'safety_identifier', 'prompt_cache_key']
const KEY_HEADERS = ['authorization', 'x-api-key', 'api-key']
/** Azure names the model in the path. */
const DEPLOYMENT = /(?<=\/deployments\/)[^/]+/

/** The arguments of a `fetch` that asks a model. */
export interface WireRequest {
  api: ModelApi
  url: URL
  body: Fields
  input: Input
  init?: RequestInit
}

const headersOf = ({ input, init }: WireRequest): Headers =>
  new Headers(init?.headers ?? (input instanceof Request ? input.headers : undefined))

async function bodyText(input: Input, body: RequestInit['body']): Promise<string> {
  if (typeof body === 'string') return body
  if (body instanceof Uint8Array || body instanceof ArrayBuffer || body instanceof Blob) return new Blob([body]).text()
  return !body && input instanceof Request ? input.clone().text() : ''
}

/** The API that a request goes to, if it may be a model's. */
export function modelEndpoint(input: Input, init?: RequestInit): Pick<WireRequest, 'api' | 'url'> | undefined {
  const [address, method] = input instanceof Request ? [input.url, input.method] : [String(input), 'GET']
  const base = (globalThis as { location?: { href: string } }).location?.href
  if ((init?.method ?? method).toUpperCase() !== 'POST' || !URL.canParse(address, base)) return undefined
  const url = new URL(address, base)
  const api = apiAt(url)
  return api && { api, url }
}

/** Undefined if the body is not a request of that API. It leaves the body unread. */
export async function readRequest(sent: Omit<WireRequest, 'body'>): Promise<WireRequest | undefined> {
  const body = readObject(await bodyText(sent.input, sent.init?.body))
  return body && sent.api.readRequest(body) && { ...sent, body }
}

const messagesOf = ({ api, body }: WireRequest): unknown[] => api.readRequest(body)?.messages ?? []

/** The API keys in a request's headers. */
export function keysOf(request: WireRequest): string[] {
  const headers = headersOf(request)
  return KEY_HEADERS.flatMap((name) => headers.get(name)?.replace(/^Bearer /i, '') ?? [])
}

/** The latest thing that the user said. */
export function lastUserText(request: WireRequest): string {
  return contentText(asObject(messagesOf(request).findLast((message) => asObject(message)?.role === 'user'))?.content)
}

/** The request with a replay's model and system prompt. Without edits, the very same. */
export function withEdits(request: WireRequest, { model, systemPrompt }: ReplayEdits): WireRequest {
  if (model === undefined && systemPrompt === undefined) return request
  const url = new URL(request.url)
  const { input } = request
  let { body } = request
  if (model !== undefined) {
    body = { ...body, model }
    url.pathname = url.pathname.replace(DEPLOYMENT, encodeURIComponent(model))
  }
  const own = messagesOf(request).filter(isSystemMessage)
  if (
    systemPrompt !== undefined &&
    systemPrompt !== own.map((said) => contentText(asObject(said)?.content)).join('\n')
  ) {
    body = request.api.withSystemPrompt(body, systemPrompt)
  }
  const headers = headersOf(request)
  headers.delete('content-length')
  const signal = input instanceof Request ? input.signal : undefined
  const init = { method: 'POST', signal, ...request.init, headers, body: JSON.stringify(body) }
  return { ...request, url, body, input: url, init }
}

/** All that is recorded of a request. */
export function toModelRequest({ api, url, body }: WireRequest): ModelRequest {
  const { messages, settings = {} } = api.readRequest(body) ?? {}
  for (const label of LABELS) delete settings[label]
  return {
    provider: providerAt(url, api),
    model: asText(body.model),
    messages,
    match: { api: api.name, settings, prompt: messages },
    hostedTools: api.hostedTools(body),
  }
}
