import type { Topic } from '../../protocol/jobs/job.js'
import { errorSchema } from '../../protocol/routes/route.js'
import { RPC_ROUTES, type RpcAnswer, type RpcInput, type RpcName } from '../../protocol/rpc.js'
import { reasonOf } from '../../runtime/errors.js'
import { retry } from '../../runtime/retry.js'
import { withNats } from '../load-nats.js'
import { SdkError } from '../sdk-error.js'
import type { Address } from '../settings.js'
import { HttpRpc } from './http-rpc.js'
import { isTransientStatus, type JobListener, type RawAnswer, Refused, type RpcTransport } from './rpc-transport.js'

/** The server holds a call for five seconds at most. */
const ATTEMPT_TIMEOUT_MS = 15_000
const BACKOFF = { firstMs: 250, maxMs: 350 }

/** Long enough to ride out a restart of the server. */
export const RESTART_MS = 60_000

export interface RpcOptions {
  /** How long to keep trying while Tracewire cannot answer. Default: the client's. */
  retryForMs?: number
  /** How long the first attempt may take, for a call whose lost answer must be noticed soon. */
  firstAttemptMs?: number
  /** Rejects the call with the signal's reason. */
  signal?: AbortSignal
  /** Ends the retries, but lets an attempt finish. Default: `signal`. */
  giveUp?: AbortSignal
}

interface AttemptOptions {
  signal?: AbortSignal
  timeoutMs?: number
  background?: boolean
}

function toError({ status, text }: RawAnswer): SdkError {
  const Failure = isTransientStatus(status) ? SdkError : Refused
  try {
    const { code, error } = errorSchema.parse(JSON.parse(text))
    return new Failure(code, error)
  } catch {
    return new Failure('unexpected_answer', `Tracewire answered with ${status}: ${text.slice(0, 200)}`)
  }
}

/** The NATS client is loaded only by a process that uses it. */
async function openTransport(address: Address): Promise<RpcTransport> {
  if (address.natsUrl === undefined) return new HttpRpc(address)
  const { NatsRpc } = await withNats(import('./nats-rpc.js'))
  return new NatsRpc(address)
}

/** Makes an agent's calls to the server, over NATS if the address has a `natsUrl` and else over HTTP. */
export class RpcClient {
  #transport?: Promise<RpcTransport>

  constructor(
    private readonly address: Address,
    private readonly retryForMs: number,
  ) {}

  /** Rejects with the server's `code` if it refuses, and with `unreachable` once the time for retries is up. */
  async call<Name extends RpcName>(
    name: Name,
    input: RpcInput<Name>,
    { retryForMs = this.retryForMs, firstAttemptMs, signal, giveUp = signal }: RpcOptions = {},
  ): Promise<RpcAnswer<Name>> {
    signal?.throwIfAborted()
    const options = {
      ...BACKOFF,
      retryForMs,
      signal: giveUp,
      isTransient: (error: unknown) => !(error instanceof Refused),
    }
    let attempts = 0
    const attempt = (): Promise<string> =>
      this.#attempt(name, input, { signal, timeoutMs: attempts++ === 0 ? firstAttemptMs : undefined })
    const text = await retry(attempt, options).catch((error: unknown) => {
      if (error instanceof Refused) throw error
      signal?.throwIfAborted()
      throw new SdkError('unreachable', `Tracewire cannot be reached: ${reasonOf(error)}`)
    })
    return RPC_ROUTES[name].response.parse(JSON.parse(text)) as RpcAnswer<Name>
  }

  /** One attempt at a call, which does not hold the process. */
  async callInBackground<Name extends RpcName>(
    name: Name,
    input: RpcInput<Name>,
    signal: AbortSignal,
  ): Promise<RpcAnswer<Name>> {
    const text = await this.#attempt(name, input, { signal, background: true })
    return RPC_ROUTES[name].response.parse(JSON.parse(text)) as RpcAnswer<Name>
  }

  /** Listens for jobs until the signal aborts or the connection is lost. */
  async listen(topic: Topic, listener: JobListener, signal: AbortSignal): Promise<void> {
    const transport = await this.#open()
    if (!signal.aborted) await transport.listen(topic, listener, signal)
  }

  /** Disconnects. A later call connects again. */
  async close(): Promise<void> {
    await (await this.#transport?.catch(() => undefined))?.close?.()
  }

  async #attempt(
    name: RpcName,
    input: object,
    { signal, timeoutMs = ATTEMPT_TIMEOUT_MS, background = false }: AttemptOptions,
  ): Promise<string> {
    const attempt = new AbortController()
    const abort = (): void => attempt.abort(new Error('no answer came in time'))
    // This timer also holds the process, which the transport does not.
    const timer = setTimeout(abort, timeoutMs)
    if (background) timer.unref()
    signal?.addEventListener('abort', abort)
    try {
      const transport = await this.#open()
      attempt.signal.throwIfAborted()
      const answer = await transport.request(name, input, attempt.signal, background)
      if (answer.status >= 300) throw toError(answer)
      return answer.text
    } finally {
      clearTimeout(timer)
      signal?.removeEventListener('abort', abort)
    }
  }

  #open(): Promise<RpcTransport> {
    this.#transport ??= openTransport(this.address)
    return this.#transport
  }
}
