import { setTimeout as sleep } from 'node:timers/promises'
import type { RpcInput, RpcName } from '../../protocol/rpc.js'
import { SdkError } from '../sdk-error.js'
import type { RpcClient } from './rpc-client.js'

const RETRY_MS = 500

/**
 * Makes a call once Tracewire can be reached, unless the signal aborts first. Rejects if it is refused.
 * Its retries do not hold the process, so a script that has finished still exits while Tracewire is away.
 */
export async function announce<Name extends RpcName>(
  rpc: RpcClient,
  name: Name,
  input: RpcInput<Name>,
  signal: AbortSignal,
): Promise<void> {
  while (!signal.aborted) {
    try {
      return void (await rpc.call(name, input, { retryForMs: 0, signal }))
    } catch (error) {
      if (!signal.aborted && !(error instanceof SdkError && error.code === 'unreachable')) throw error
    }
    await sleep(RETRY_MS, undefined, { ref: false })
  }
}
