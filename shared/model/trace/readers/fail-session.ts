import { errorCode, errorMessage } from '../failures.js'
import { asObject } from '../fields.js'
import type { SessionState } from '../session-state.js'

/** Ends a session with a failure, unless it has already ended. */
export function failSession(state: SessionState, error: unknown): void {
  if (state.lifecycle.endTime !== undefined) return
  const message = errorMessage(error) ?? (state.failures.all.length === 0 ? 'The run failed' : undefined)
  if (message !== undefined) state.fail('session', { message, code: errorCode(error) }, asObject(error))
  state.lifecycle.report('error', state.entry.time)
}
