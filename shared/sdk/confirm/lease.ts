import type { ConfirmationStatus, Outcome } from '../../protocol/routes/confirmations.js'
import type { RpcAnswer } from '../../protocol/rpc.js'
import { RESTART_MS, type RpcClient, type RpcOptions } from '../rpc/rpc-client.js'
import { SdkError } from '../sdk-error.js'

export type Result = Exclude<Outcome, 'running'>
export type Decided = Omit<RpcAnswer<'confirmation-hold'>, 'held'>

/** This process's lease on one confirmation. While Tracewire hears from it, no other process takes the run over. */
export class Lease {
  readonly #ended = new AbortController()

  constructor(
    private readonly rpc: RpcClient,
    private readonly id: string,
    private readonly holder: string,
  ) {}

  /** Waits for the decision. Rejects with `taken_over` if another process has the run by now. */
  async decision(options: RpcOptions): Promise<Decided> {
    for (;;) {
      const { held, ...standing } = await this.#hold('pending', options)
      if (!held) throw new SdkError('taken_over', 'Another process has taken this run over, and carries it on.')
      if (standing.status !== 'pending') return standing
    }
  }

  /** Takes the one right to run the call, and sends heartbeats from then on. Rejects if that is not to be had. */
  async claim(): Promise<void> {
    const { id, holder } = this
    await this.rpc.call('confirmation-claim', { id, holder }, { retryForMs: RESTART_MS })
    this.keepAlive()
  }

  /** Sends heartbeats in the background until the lease is released, dropped or lost. */
  keepAlive(): void {
    const options = { retryForMs: Number.POSITIVE_INFINITY, signal: this.#ended.signal }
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
      await this.rpc.call('confirmation-release', { id: this.id, holder: this.holder, outcome })
    } catch (error) {
      if (!(error instanceof SdkError && error.code === 'taken_over')) throw error
    } finally {
      this.drop()
    }
  }

  #hold(known: ConfirmationStatus | undefined, options: RpcOptions): Promise<RpcAnswer<'confirmation-hold'>> {
    return this.rpc.call('confirmation-hold', { id: this.id, holder: this.holder, known }, options)
  }
}
