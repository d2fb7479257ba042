import { randomUUID } from 'node:crypto'
import { type Job, type JobOutcome, WORK_VERSION } from '../../protocol/jobs/job.js'
import type { Claimed } from '../../protocol/routes/work.js'
import type { RpcAnswer, RpcInput, RpcName } from '../../protocol/rpc.js'
import type { RpcClient } from '../rpc/rpc-client.js'
import type { JobHandler } from './job-handler.js'

const MAX_RESULT_BYTES = 256 * 1024
/** An instance may grant a claim and die before it answers. The claim must be repeated before its lease runs out. */
const CLAIM_AGAIN_MS = 3000
const STOPPED = 'The worker was shut down before the job finished.'

function failed(error: unknown): JobOutcome {
  const code = error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : 'job_failed'
  const message = error instanceof Error ? error.message : String(error)
  return { status: 'failed', code: code.slice(0, 100), message: message.slice(0, 10_000) }
}

function completed(result: unknown): JobOutcome {
  if (Buffer.byteLength(JSON.stringify(result) ?? '') <= MAX_RESULT_BYTES) return { status: 'completed', result }
  const message = `A job's result is at most ${MAX_RESULT_BYTES} bytes. Send larger ones as events.`
  return { status: 'failed', code: 'result_too_large', message }
}

/** One offered job in this worker, from the claim to the report of its outcome. */
export class JobAttempt {
  readonly #held: RpcInput<'work-claim'>
  readonly #abort = new AbortController()
  #cancelled = false
  readonly #abandoned = new AbortController()
  #settle?: (outcome: JobOutcome) => void

  constructor(
    private readonly rpc: RpcClient,
    id: string,
    private readonly onError: (error: unknown) => void,
  ) {
    this.#held = { version: WORK_VERSION, id, lease: randomUUID() }
  }

  /** Never rejects. Does nothing if another worker claims the job first. */
  async run(handler: JobHandler): Promise<void> {
    let heartbeat: NodeJS.Timeout | undefined
    try {
      const { job: claimed } = await this.#call('work-claim', this.#held, CLAIM_AGAIN_MS)
      if (!claimed) return
      // This timer also keeps the process alive while the job runs.
      heartbeat = setInterval(() => this.#beat(), claimed.heartbeatMs)
      const outcome = await new Promise<JobOutcome>((resolve) => {
        this.#settle = resolve
        void this.#perform(claimed, handler).then(resolve)
      })
      await this.#call('work-finish', { ...this.#held, outcome })
    } catch (error) {
      this.onError(error)
    } finally {
      clearInterval(heartbeat)
    }
  }

  cancel(reason: string): void {
    this.#cancelled = true
    this.#abort.abort(reason)
  }

  /** Aborts the handler and reports the job as failed without waiting for it. */
  abandon(): void {
    this.#abandoned.abort()
    this.#settle?.({ status: 'failed', code: 'worker_stopped', message: STOPPED })
    this.#abort.abort('server_shutdown')
  }

  async #perform(claimed: Claimed, handler: JobHandler): Promise<JobOutcome> {
    const { signal } = this.#abort
    try {
      const job = await this.#download(claimed)
      if (signal.aborted) throw new Error(STOPPED)
      return completed(await handler(job, { signal }))
    } catch (error) {
      return this.#cancelled ? { status: 'cancelled' } : failed(error)
    }
  }

  async #download({ kind, sessionId, parts, firstPart }: Claimed): Promise<Job> {
    const buffers = [Buffer.from(firstPart, 'base64')]
    while (buffers.length < parts) {
      const { part } = await this.#call('work-read', { ...this.#held, part: buffers.length })
      if (part === null) throw new Error('The job ended while its payload was being read.')
      buffers.push(Buffer.from(part, 'base64'))
    }
    const payload: unknown = JSON.parse(Buffer.concat(buffers).toString())
    return { version: WORK_VERSION, id: this.#held.id, kind, sessionId, payload }
  }

  #beat(): void {
    this.rpc.call('work-heartbeat', this.#held, { retryForMs: 0 }).then(({ held, cancel }) => {
      if (!held) this.#abort.abort('worker_lost')
      else if (cancel !== undefined) this.cancel(cancel)
    }, this.onError)
  }

  /** Retries until the job is abandoned. After that a call gets one attempt. */
  #call<Name extends RpcName>(name: Name, input: RpcInput<Name>, firstAttemptMs?: number): Promise<RpcAnswer<Name>> {
    return this.rpc.call(name, input, { firstAttemptMs, giveUp: this.#abandoned.signal })
  }
}
