import { setTimeout as sleep } from 'node:timers/promises'
import { errorSchema } from '../../api/route.js'
import { AGENT_CALLS, type CallAnswer, type CallInput, type CallName } from '../../calls/agent-calls.js'
import { reasonOf } from '../../runtime/errors.js'
import type { Core } from '../api/core.js'
import { SdkError } from '../sdk-error.js'

/** The server holds a call for five seconds at most. */
const ATTEMPT_TIMEOUT_MS = 15_000
const RETRY_MS = 250

/** Long enough to ride out a restart of the server. */
export const RESTART_PATIENCE_MS = 60_000

export interface RawAnswer {
  status: number
  text: string
}

/** Makes one attempt at a call. Rejects if no answer came. */
export type Send = (name: CallName, input: object, signal: AbortSignal) => Promise<RawAnswer>

export interface CallOptions {
  /** How long to keep trying while Tracewire cannot answer. Default: the tracer's `timeoutMs`. */
  patienceMs?: number
  /** Rejects the call with the signal's reason. */
  signal?: AbortSignal
}

function sendByHttp(url: string, apiKey: string | undefined): Send {
  const headers = { 'Content-Type': 'application/json', ...(apiKey ? { Authorization: `Bearer ${apiKey}` } : {}) }
  return async (name, input, signal) => {
    const path = AGENT_CALLS[name].path.replace(':id', () => encodeURIComponent('id' in input ? String(input.id) : ''))
    const body = JSON.stringify(input)
    const response = await fetch(url.replace(/\/+$/, '') + path, { method: 'POST', headers, body, signal })
    return { status: response.status, text: await response.text() }
  }
}

function readError({ status, text }: RawAnswer): SdkError {
  try {
    const { code, error } = errorSchema.parse(JSON.parse(text))
    return new SdkError(code, error)
  } catch {
    return new SdkError('unexpected_answer', `Tracewire answered with ${status}: ${text.slice(0, 200)}`)
  }
}

const isPassing = ({ status }: RawAnswer): boolean => status >= 500 || status === 408 || status === 429

/** Makes the calls of the gate and the chat agent, over NATS if the tracer has a `natsUrl` and else over HTTP. */
export class Caller {
  #send?: Promise<Send>

  constructor(private readonly core: Pick<Core, 'address' | 'timeoutMs'>) {}

  /** Rejects with the server's `code` if it refuses, and with `unreachable` once patience runs out. */
  async call<Name extends CallName>(
    name: Name,
    input: CallInput<Name>,
    { patienceMs = this.core.timeoutMs, signal }: CallOptions = {},
  ): Promise<CallAnswer<Name>> {
    const deadline = performance.now() + patienceMs
    for (;;) {
      signal?.throwIfAborted()
      const answer = await this.#attempt(name, input, signal).catch((error: unknown) => ({ failure: reasonOf(error) }))
      if ('status' in answer && answer.status < 300) {
        return AGENT_CALLS[name].response.parse(JSON.parse(answer.text)) as CallAnswer<Name>
      }
      if ('status' in answer && !isPassing(answer)) throw readError(answer)
      signal?.throwIfAborted()
      if (performance.now() >= deadline) {
        const reason = 'status' in answer ? readError(answer).message : answer.failure
        throw new SdkError('unreachable', `Tracewire cannot be reached: ${reason}`)
      }
      await sleep(RETRY_MS * (0.5 + Math.random()))
    }
  }

  async #attempt(name: CallName, input: object, signal?: AbortSignal): Promise<RawAnswer> {
    const attempt = new AbortController()
    const abort = (): void => attempt.abort(new Error('no answer came in time'))
    const timer = setTimeout(abort, ATTEMPT_TIMEOUT_MS)
    signal?.addEventListener('abort', abort)
    try {
      this.#send ??= this.#open()
      return await (await this.#send)(name, input, attempt.signal)
    } finally {
      clearTimeout(timer)
      signal?.removeEventListener('abort', abort)
    }
  }

  /** The NATS client is loaded only by a process that uses it. */
  async #open(): Promise<Send> {
    const { url = '', apiKey, natsUrl, natsCreds, natsCa, project } = this.core.address
    if (natsUrl === undefined) return sendByHttp(url, apiKey)
    const { NatsSender } = await import('./nats-sender.js')
    return new NatsSender({ url: natsUrl, credsFile: natsCreds, caFile: natsCa }, project).send
  }
}
