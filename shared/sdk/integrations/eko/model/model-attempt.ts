import type { LLMs } from '@eko-ai/eko'
import { describeError, type LiveModelCall } from '../../../integration.js'
import type { Frame } from '../frame.js'
import { PAUSE_REASON } from '../hooks.js'
import { type Answer, collect, outputOf, usageOf } from './model-answer.js'
import { isIntervention } from './model-input.js'
import type { CallOptions, Generated, Llm, StreamPart } from './model-types.js'
import type { StreamWatcher } from './relay-stream.js'

/** Marks a failure after a stream has begun. Eko then starts over with its first model, and a replay must too. */
export const STREAM_BROKEN = 'stream_broken'

/** Which model is called, and from where. */
export interface ModelSite {
  frame: Frame
  llms: LLMs
  name: string
  llm: Llm
}

/** Records one live call of one model. Whichever end comes first counts. */
export class ModelAttempt implements StreamWatcher<StreamPart> {
  readonly #content: Answer['content'] = []
  readonly #heard: Answer['heard']
  #streaming = false
  #ended = false

  constructor(
    private readonly site: ModelSite,
    private readonly options: CallOptions,
    private readonly call: LiveModelCall<Answer>,
  ) {
    const last = options.prompt.at(-1)
    this.#heard = isIntervention(last) ? last : undefined
  }

  part(part: StreamPart): Promise<void> | undefined {
    if (this.#ended) return undefined
    if (part.type === 'error') return this.fail(part.error)
    if (part.type === 'finish') return this.end(part)
    this.#streaming = true
    collect(this.#content, part)
    if (part.type === 'text-delta') this.call.delta(part.delta ?? '', 'text')
    else if (part.type === 'reasoning-delta') this.call.delta(part.delta ?? '', 'thinking')
    else if (part.type === 'tool-input-start' || part.type === 'tool-call') this.call.delta('')
    return undefined
  }

  async end(result: Partial<Generated> = {}): Promise<void> {
    if (this.#ended) return
    this.#ended = true
    for (const part of result.content ?? []) collect(this.#content, part)
    const { frame, name, llms } = this.site
    await this.#complete(result.finishReason ?? 'unknown', result)
    frame.route.answered(name, llms)
  }

  /** Never rejects: Eko is about to get the model's own error. */
  async fail(error: unknown): Promise<void> {
    if (this.#ended) return
    this.#ended = true
    await this.#record(error).catch((fault) => this.site.frame.run.core.report(fault))
  }

  async #record(error: unknown): Promise<void> {
    const { frame, name } = this.site
    const { task, context } = frame.run
    if (context?.controller.signal.aborted) {
      // After a hand-over, the process that goes on makes this call again and ends it.
      if (task.suspended) return
      return this.call.fail(Object.assign(new Error('The task was aborted'), { name: 'AbortError' }))
    }
    // The model did nothing wrong in a call that a pause cut short.
    if (this.options.abortSignal?.reason === PAUSE_REASON) return this.#complete('interrupted', {})
    const failure = this.#describe(error)
    frame.route.failed(name, failure)
    return this.call.fail(failure)
  }

  #complete(finishReason: Answer['finishReason'], result: Partial<Generated>): Promise<void> {
    const answer: Answer = { content: this.#content, finishReason, ...(this.#heard && { heard: this.#heard }) }
    return this.call.complete(answer, { finishReason, usage: usageOf(result), output: outputOf(answer) })
  }

  /** A provider's error holds the whole request and response, so only its message and status are kept. */
  #describe(error: unknown): Error {
    // Any other abort is one of Eko's time limits.
    const timedOut = this.options.abortSignal?.aborted
    const { name = 'Error', message, code, stack } = describeError(error, true)
    const status: unknown = Object(error).statusCode
    const own = code ?? (typeof status === 'number' ? String(status) : undefined)
    return Object.assign(new Error(timedOut ? 'The model did not answer in time' : message), {
      name: timedOut ? 'TimeoutError' : name,
      code: this.#streaming ? STREAM_BROKEN : own,
      stack,
    })
  }
}
