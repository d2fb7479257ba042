import type { ConfirmationStatus, Outcome } from '../../api/confirmations.js'
import type { CallAnswer } from '../../calls/agent-calls.js'
import { SdkError } from '../sdk-error.js'
import { type Caller, type CallOptions, RESTART_PATIENCE_MS } from './caller.js'

export type Result = Exclude<Outcome, 'running'>
export type Decided = Omit<CallAnswer<'confirmation-hold'>, 'held'>

/** This process's hold on one confirmation. While Tracewire hears from it, no other process takes the run over. */
export class Hold {
  readonly #ended = new AbortController()

  constructor(
    private readonly caller: Caller,
    private readonly id: string,
    private readonly holder: string,
  ) {}

  /** Waits for the decision. Rejects with `taken_over` if another process has the run by now. */
  async decision(options: CallOptions): Promise<Decided> {
    for (;;) {
      const { held, ...standing } = await this.#hold('pending', options)
      if (!held) throw new SdkError('taken_over', 'Another process has taken this run over, and carries it on.')
      if (standing.status !== 'pending') return standing
    }
  }

  /** Takes the one right to run the call, and gives signs of life from then on. Rejects if that is not to be had. */
  async claim(): Promise<void> {
    const { id, holder } = this
    await this.caller.call('confirmation-claim', { id, holder }, { patienceMs: RESTART_PATIENCE_MS })
    this.keepAlive()
  }

  /** Gives signs of life in the background until the hold is released, dropped or lost. */
  keepAlive(): void {
    const options = { patienceMs: Number.POSITIVE_INFINITY, signal: this.#ended.signal }
    const loop = async (): Promise<void> => {
      let answer = await this.#hold(undefined, options)
      while (answer.held) answer = await this.#hold(answer.status, options)
    }
    // Tracewire takes silence for the loss of this process, which is the safe side.
    loop().catch(() => {})
  }

  /** Falls silent, so that another process can take over. */
  drop(): void {
    this.#ended.abort()
  }

  /** Says that the run no longer depends on the confirmation, and how the call ended if it was claimed. */
  async release(outcome?: Result): Promise<void> {
    try {
      await this.caller.call('confirmation-release', { id: this.id, holder: this.holder, outcome })
    } catch (error) {
      if (!(error instanceof SdkError && error.code === 'taken_over')) throw error
    } finally {
      this.drop()
    }
  }

  #hold(known: ConfirmationStatus | undefined, options: CallOptions): Promise<CallAnswer<'confirmation-hold'>> {
    return this.caller.call('confirmation-hold', { id: this.id, holder: this.holder, known }, options)
  }
}
