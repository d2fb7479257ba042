import { errorCode, errorMessage } from '../failures.js'
import { asId, asIds, asName, asObject, asText, type Fields, formatTime } from '../fields.js'
import type { Reader, Vocabulary } from '../session-state.js'

const keep: Reader = (entry, state) => {
  if (state.keepsContent) state.reports.push(entry)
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

  error({ data, time }, state) {
    const message = errorMessage(data.errorMessage ?? data.message ?? data.error) ?? 'An error was reported'
    const code = asName(data.errorCode ?? data.code) ?? errorCode(data.error)
    state.fail('report', { message, code, phase: asName(data.errorPhase), type: asName(data.errorType) }, data)
    // Only a chat turn ends with this event. The other vocabularies have a status of their own.
    if (state.chat && data.recoverable === false) state.lifecycle.report('error', time)
  },

  snapshot_taken({ data, id, time }, state) {
    const contextRef = asText(data.contextRef)
    // The state after a node is for comparing. Replays start from the one before it.
    if (contextRef === undefined || (data.afterNodeId !== undefined && !asIds(data.nodeIds)?.length)) return
    state.profile.snapshots.push({ id, ts: formatTime(time), nodeIds: asIds(data.nodeIds) ?? [], contextRef })
  },

  confirmation_requested: ({ data }, state) => state.lifecycle.ask(confirmationId(data)),
  confirmation_decided({ data }, { lifecycle }) {
    lifecycle.decide(confirmationId(data))
    if (data.status === 'approved') lifecycle.stops.answer(asId(data.toolCallId) ?? '')
  },

  stop_requested({ data }, { lifecycle }) {
    if (!lifecycle.isFinal) lifecycle.stops.askToStop(asId(data.requestId) ?? '', data.reason)
  },
  pause_requested({ data }, { lifecycle }) {
    if (!lifecycle.isFinal) lifecycle.stops.askToPause(asId(data.requestId) ?? '')
  },
}
