import { setImmediate as nextTurn } from 'node:timers/promises'
import { SdkError } from '../sdk-error.js'

/** Why a run was ended on purpose. Catching it does not let the run continue, and its session ends as `aborted`. */
export class RunStopped extends SdkError {
  constructor(code: 'stopped' | 'budget_exceeded', message: string) {
    super(code, message)
  }
}

/** Rejects a call. A stop waits a turn first, or a loop that swallows errors would starve the whole process. */
export async function refuse(error: unknown): Promise<never> {
  if (error instanceof RunStopped) await nextTurn()
  throw error
}
