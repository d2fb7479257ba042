import { once } from 'node:events'
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { json } from 'node:stream/consumers'
import { chatRequestSchema, toTurn, usageOf } from '../../infra/demo/model/script.js'
import { chat } from './provider/chat.js'
import { messages } from './provider/messages.js'
import type { Loose, ProviderApi, ProviderScript, ProviderTurn } from './provider/reply.js'
import { responses } from './provider/responses.js'

export type { ProviderAnswer, ProviderReply, ProviderScript, ProviderTurn, ProviderUsage } from './provider/reply.js'

const APIS: Record<string, ProviderApi> = {
  '/v1/chat/completions': chat,
  '/v1/responses': responses,
  '/v1/messages': messages,
}

export interface ProviderRequest extends ProviderTurn {
  headers: IncomingHttpHeaders
  /** The body of the response, so far. */
  sent: string
  /** The client left before the end of the answer. */
  aborted: boolean
}

export interface ScriptedProvider {
  /** The base URL for Anthropic's client. */
  origin: string
  /** The base URL for every other client. Ends in `/v1`. */
  baseUrl: string
  /** May be replaced while the server runs. */
  script: ProviderScript
  requests: ProviderRequest[]
  readonly served: { requests: number }
  stop(): Promise<void>
}

/** Holds an answer open after its text: `{ text, beforeEnd: gate.wait }`, then `await gate.reached` and `gate.release()`. */
export function hold() {
  let arrive = () => {}
  let release = () => {}
  const reached = new Promise<void>((resolve) => (arrive = resolve))
  const released = new Promise<void>((resolve) => (release = resolve))
  const wait = () => {
    arrive()
    return released
  }
  return { reached, release, wait }
}

function turnOf(api: ProviderApi, body: Loose): ProviderTurn {
  const request = chatRequestSchema.parse({
    model: body.model,
    messages: api.messages(body).map((said) => (said.role === 'developer' ? { ...said, role: 'system' } : said)),
    tools: body.tools?.map((tool: Loose) => ({ function: { name: tool.function?.name ?? tool.name ?? tool.type } })),
  })
  return { ...toTurn(request), api: api.name, body }
}

function sendError(response: ServerResponse, status: number, message: string) {
  const body = JSON.stringify({ type: 'error', error: { type: 'api_error', message } })
  response.writeHead(status, { 'content-type': 'application/json', 'retry-after-ms': '1' }).end(body)
}

async function respond(provider: ScriptedProvider, incoming: IncomingMessage, response: ServerResponse) {
  const api = APIS[new URL(incoming.url ?? '', provider.origin).pathname]
  if (!api || incoming.method !== 'POST') return sendError(response, 404, `No route for ${incoming.url}`)
  const request = { ...turnOf(api, await json(incoming)), headers: incoming.headers, sent: '', aborted: false }
  provider.requests.push(request)
  response.on('close', () => (request.aborted = !response.writableEnded))
  const reply = await provider.script(request)
  if ('error' in reply) return sendError(response, reply.status, reply.error)

  const { stream } = request.body
  const { whole, frames, end } = api.answer(request.body, reply, usageOf(request, reply))
  const send = (text: string) => {
    request.sent += text
    return new Promise((written) => response.write(text, written))
  }
  response.setHeader('content-type', stream ? 'text/event-stream' : 'application/json')
  response.setHeader('x-request-id', `req_${provider.requests.length}`)
  for (const frame of stream ? frames : []) await send(frame)
  await reply.beforeEnd?.()
  if (response.destroyed) return
  const rest = stream ? end.join('') : JSON.stringify(whole)
  request.sent += rest
  response.end(rest)
}

/** Starts a loopback server that plays one script as Chat Completions, Responses and Anthropic Messages. */
export async function startScriptedProvider(script: ProviderScript): Promise<ScriptedProvider> {
  const server = createServer((request, response) => {
    respond(provider, request, response).catch((error) => {
      if (response.headersSent) response.destroy()
      else sendError(response, 400, `The scripted provider has no answer: ${error}`)
    })
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`
  const provider: ScriptedProvider = {
    origin,
    baseUrl: `${origin}/v1`,
    script,
    requests: [],
    get served() {
      return { requests: provider.requests.length }
    },
    async stop() {
      server.closeAllConnections()
      await new Promise((closed) => server.close(closed))
    },
  }
  return provider
}
