/** Leads the id of the session that holds a dataset item's copy of a run. */
export const RECORDING_PREFIX = 'tracewire-item-'
/** Leads the id of a replay that an experiment asked for. */
export const EXPERIMENT_REPLAY_PREFIX = 'experiment_'
/** Leads the id of that replay's session. */
export const EXPERIMENT_RUN_PREFIX = `replay-${EXPERIMENT_REPLAY_PREFIX}`

export function isItemRecording(sessionId: string): boolean {
  return sessionId.startsWith(RECORDING_PREFIX)
}

/** Whether a session belongs to a dataset or an experiment, and so is no part of production. */
export function isEvaluationSession(sessionId: string): boolean {
  return isItemRecording(sessionId) || sessionId.startsWith(EXPERIMENT_RUN_PREFIX)
}
