import { errorCode, errorMessage } from '../failures.js'
import { asId, asIds, asName, asObject, asText, type Fields, formatTime } from '../fields.js'
import type { Reader, Vocabulary } from '../run.js'

const keep: Reader = (step, run) => {
  if (run.keepsContent) run.reports.push(step)
}

function confirmationId(data: Fields): string {
  return asId(data.confirmationId ?? data.id ?? asObject(data.confirmation)?.id ?? data.toolCallId) ?? ''
}

/** Events that any vocabulary may be mixed with. None of them makes a span. */
export const reportVocabulary: Vocabulary = {
  routing: keep,
  billing: keep,
  phase: keep,
  environment: keep,

  error({ data, time }, run) {
    const message = errorMessage(data.errorMessage ?? data.message ?? data.error) ?? 'An error was reported'
    const code = asName(data.errorCode ?? data.code) ?? errorCode(data.error)
    run.fail('report', { message, code, phase: asName(data.errorPhase), type: asName(data.errorType) }, data)
    // Only a chat turn ends with this event. The other vocabularies have a status of their own.
    if (run.chat && data.recoverable === false) run.lifecycle.report('error', time)
  },

  snapshot_taken({ data, id, time }, run) {
    const contextRef = asText(data.contextRef)
    // The state after a node is for comparing. Replays start from the one before it.
    if (contextRef === undefined || (data.afterNodeId !== undefined && !asIds(data.nodeIds)?.length)) return
    run.profile.snapshots.push({ id, ts: formatTime(time), nodeIds: asIds(data.nodeIds) ?? [], contextRef })
  },

  confirmation_requested: ({ data }, run) => run.lifecycle.ask(confirmationId(data)),
  confirmation_decided: ({ data }, run) => run.lifecycle.decide(confirmationId(data)),
}
