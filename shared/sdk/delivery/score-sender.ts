import { readForeignScore } from '../../protocol/foreign-score.js'
import type { NewScore } from '../../protocol/routes/scores.js'
import { within } from '../../runtime/waiting.js'
import type { ScoreReport } from '../api/scores.js'
import { frameOf } from '../commands/context.js'
import { offlineAround } from '../commands/restored-around.js'
import type { RpcClient } from '../rpc/rpc-client.js'
import { Refused } from '../rpc/rpc-transport.js'
import { SdkError } from '../sdk-error.js'
import type { Wiring } from '../wiring.js'

const MAX_WAITING = 10_000

/** Sends scores one at a time, so that of two with the same id the later one stays. */
export class ScoreSender {
  #last: Promise<unknown> = Promise.resolve()
  #waiting = 0
  /** The latest failure to reach the server. Scores that waited behind it fail with it, and hold the process no longer. */
  #outage?: unknown
  readonly #closed = new AbortController()

  constructor(
    private readonly wiring: Wiring,
    private readonly rpc: RpcClient,
  ) {}

  /** Tells whether the score was saved. Never throws or rejects: a failure is reported. */
  async send(report: ScoreReport): Promise<boolean> {
    try {
      if (offlineAround() || frameOf(this.wiring)?.scope.catchingUp) return false
      const score = this.#check(report)
      if (this.#waiting >= MAX_WAITING)
        throw new SdkError('score_dropped', `Over ${MAX_WAITING} scores wait to be sent.`)
      const outageBefore = this.#outage
      this.#waiting++
      const sent = this.#last.then(() => this.#call(score, outageBefore))
      this.#last = sent.catch(() => {}).then(() => this.#waiting--)
      await sent
      return true
    } catch (error) {
      this.wiring.report(error)
      return false
    }
  }

  /** Waits until the scores given so far are saved or have failed, or the time is up. */
  async settled(timeoutMs: number): Promise<void> {
    if (this.#waiting > 0) await within(timeoutMs, this.#last)
  }

  close(): void {
    this.#closed.abort(new SdkError('score_dropped', 'A score was not sent, because the tracer has shut down.'))
  }

  #check({ sessionId = frameOf(this.wiring)?.scope.taskId, value, comment, ...rest }: ScoreReport): NewScore {
    if (sessionId === undefined) throw new SdkError('invalid_score', 'Outside a task, tracer.score needs a sessionId.')
    const score = readForeignScore({
      ...rest,
      sessionId,
      // With an id, a call that is retried saves one score.
      id: rest.id ?? this.wiring.nextId(),
      value: typeof value === 'boolean' ? Number(value) : value,
      comment: typeof comment === 'string' ? this.wiring.redactor.text(comment) : (comment ?? undefined),
    })
    if ('error' in score) throw new SdkError('invalid_score', `Bad score: ${score.error}.`)
    return score
  }

  async #call(score: NewScore, outageBefore: unknown): Promise<void> {
    if (this.#outage !== outageBefore) throw this.#outage
    await this.rpc.call('score-create', score, { signal: this.#closed.signal }).catch((error: unknown) => {
      if (!(error instanceof Refused)) this.#outage = error
      throw error
    })
  }
}
