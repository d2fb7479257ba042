import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { json } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { streamedCompletion, wholeCompletion } from './completion.js'
import { chatRequestSchema, type Script, toTurn, usageOf } from './script.js'

/** A model waits this many times longer for its first chunk than for the others. */
const FIRST_CHUNK_FACTOR = 6

export interface ScriptedModelOptions {
  script: Script
  /** The pause between two chunks of a stream. Default 0. */
  paceMs?: number
}

export interface ScriptedModel {
  /** Ends in `/v1`. */
  readonly baseUrl: string
  /** Every request, and the tokens of the answers that were sent to their end. */
  readonly served: { requests: number; inputTokens: number; outputTokens: number }
  /** Its options, which may be changed while it runs. */
  readonly options: ScriptedModelOptions
  stop(): Promise<void>
}

function sendJson(response: ServerResponse, status: number, body: object): void {
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body))
}

function sendFrame(response: ServerResponse, data: string): Promise<unknown> {
  return new Promise((written) => response.write(`data: ${data}\n\n`, written))
}

async function respond(model: ScriptedModel, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const { served, options } = model
  if (request.method !== 'POST' || request.url !== '/v1/chat/completions') {
    return sendJson(response, 404, { error: { message: 'The scripted model serves POST /v1/chat/completions only' } })
  }
  const body = chatRequestSchema.parse(await json(request))
  const turn = toTurn(body)
  served.requests++
  const reply = await options.script(turn)
  if ('error' in reply) return sendJson(response, reply.status, { error: { message: reply.error } })

  const usage = usageOf(turn, reply)
  const { chunks, last } = streamedCompletion(turn.model, reply, usage)
  if (body.stream) {
    response.writeHead(200, { 'content-type': 'text/event-stream' })
    for (const [index, chunk] of chunks.entries()) {
      if (options.paceMs) await sleep(options.paceMs * (index === 0 ? FIRST_CHUNK_FACTOR : 1))
      if (response.destroyed) return
      await sendFrame(response, JSON.stringify(chunk))
    }
  }
  await reply.beforeEnd?.()
  if (response.destroyed) return
  served.inputTokens += usage?.inputTokens ?? 0
  served.outputTokens += usage?.outputTokens ?? 0
  if (body.stream) response.end(`data: ${JSON.stringify(last)}\n\ndata: [DONE]\n\n`)
  else sendJson(response, 200, wholeCompletion(turn.model, reply, usage))
}

/** Starts an OpenAI-compatible server on loopback whose answers come from a script. No language model is involved. */
export async function startScriptedModel(options: ScriptedModelOptions): Promise<ScriptedModel> {
  const server = createServer((request, response) => {
    respond(model, request, response).catch((error: unknown) => {
      if (response.headersSent) response.destroy()
      else sendJson(response, 400, { error: { message: `The scripted model has no answer: ${String(error)}` } })
    })
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const model: ScriptedModel = {
    baseUrl: `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1`,
    served: { requests: 0, inputTokens: 0, outputTokens: 0 },
    options,
    async stop(): Promise<void> {
      server.closeAllConnections()
      await new Promise((closed) => server.close(closed))
    },
  }
  return model
}
