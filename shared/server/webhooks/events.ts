import type { SessionKey } from '../../model/events/session-key.js'
import type { Failure } from '../../model/trace/failures.js'
import { clip } from '../../model/trace/fields.js'
import type { Session } from '../../model/trace/session.js'
import { toConfirmation } from '../confirmations/to-confirmation.js'
import type { ConfirmationRow } from '../store/schema/confirmations.js'
import type { WebhookEvent } from './outbox.js'

/** Keeps a body small. The whole text is behind the link. */
const MAX_TEXT_LENGTH = 1000

function shorten(text: string): string {
  const shown = clip(text, MAX_TEXT_LENGTH)
  return shown === text ? text : `${shown}…`
}

/** The events of a confirmation that have not been announced. It is requested at revision 1 and decided at 2. */
export function confirmationEvents(row: ConfirmationRow): WebhookEvent[] {
  const { id, toolName, risk, preview, expiresAt, status, decidedBy, reason } = toConfirmation(row)
  const about = { project: row.project, sessionId: row.sessionId, key: id }
  const call = { confirmationId: id, toolName, risk, preview: shorten(preview) }
  const decision = { status, decidedBy, reason: reason && shorten(reason) }
  const settled = `${call.preview} ${status === 'expired' ? 'expired' : `was ${status} by ${decidedBy}`}.`
  const events: WebhookEvent[] = [
    { ...about, type: 'confirmation.requested', data: { message: call.preview, ...call, expiresAt } },
    { ...about, type: 'confirmation.decided', data: { message: settled, ...call, ...decision } },
  ]
  return events.slice(row.announced, row.revision)
}

/** The event of a session whose status has become `error`. */
export function sessionFailed(key: SessionKey, session: Session, failure?: Failure): WebhookEvent {
  const { app, userId, agentId, agentName, environment, release, startTime, endTime } = session
  const message = shorten(failure?.message ?? 'The run ended with an error.')
  const owner = { app, userId, agentId, agentName, environment, release }
  const data = { message, code: failure?.code, ...owner, startTime, endTime }
  return { ...key, type: 'session.failed', key: `${key.sessionId} ${endTime}`, data }
}
