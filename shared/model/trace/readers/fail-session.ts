import { errorCode, errorMessage } from '../failures.js'
import { asObject } from '../fields.js'
import type { Run } from '../run.js'

/** Ends a session with a failure, unless it has already ended. */
export function failSession(run: Run, error: unknown): void {
  if (run.lifecycle.endTime !== undefined) return
  const message = errorMessage(error) ?? (run.failures.all.length === 0 ? 'The run failed' : undefined)
  if (message !== undefined) run.fail('session', { message, code: errorCode(error) }, asObject(error))
  run.lifecycle.report('error', run.step.time)
}
