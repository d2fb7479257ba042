import type { Level } from '../../model/events/event.js'
import type { Message } from '../../model/events/message.js'
import type { ConfirmationRow } from '../store/schema/confirmations.js'
import { toConfirmation } from './to-confirmation.js'

type Write = (step: string, type: string, payload: Record<string, unknown>, level?: Level) => Message

function writer(row: ConfirmationRow, at: Date | null): Write {
  return (step, type, payload, level) => {
    const id = `confirmation:${row.id}:${step}`
    return { taskId: row.sessionId, id, type, ts: at?.getTime(), level, payload }
  }
}

const names = ({ id, toolCallId, toolName }: ConfirmationRow): object => ({ confirmationId: id, toolCallId, toolName })

function lossMessages(row: ConfirmationRow): Message[] {
  const write = writer(row, row.lostAt)
  const message =
    `${row.toolName}: outcome unknown. The call was approved and claimed, and no result came. ` +
    'It may or may not have run, and it is not tried again.'
  const messages = [write('lost', 'confirmation_outcome', { ...names(row), outcome: 'unknown', message }, 'warn')]
  // A claimer without a holder gives no signs of life, so its silence does not show that it is gone.
  const endsRun = row.app !== null
  const error = { code: 'outcome_unknown', message }
  if (row.holder !== null || endsRun) messages.push(write('lost-error', 'error', { ...error, recoverable: !endsRun }))
  if (endsRun) messages.push(write('lost-status', 'session', { status: 'error', error }))
  return messages
}

function resultMessages(row: ConfirmationRow): Message[] {
  const write = writer(row, null)
  const result = write('outcome', 'confirmation_outcome', { ...names(row), outcome: row.outcome })
  const reopens = row.lostAt !== null && row.app !== null && row.holder !== null
  return reopens ? [result, write('found', 'session', { status: 'running' })] : [result]
}

/**
 * The messages of each change that a confirmation has gone through, in order: one entry for each revision.
 * They depend on the row alone and have fixed ids, so any instance can publish them, any number of times.
 */
export function confirmationChanges(row: ConfirmationRow): Message[][] {
  const { arguments: args, userMessage, risk, preview, expiresAt, status, decidedBy, reason } = toConfirmation(row)
  const asked = { ...names(row), arguments: args, userMessage, risk, preview, expiresAt }
  const decided = { ...names(row), status, approved: status === 'approved', decidedBy, reason }
  return [
    [writer(row, row.createdAt)('requested', 'confirmation_requested', asked)],
    row.decidedAt && [writer(row, row.decidedAt)('decided', 'confirmation_decided', decided)],
    row.claimedAt && [writer(row, row.claimedAt)('claimed', 'confirmation_claimed', { ...names(row) })],
    row.lostAt && lossMessages(row),
    row.outcome === 'succeeded' || row.outcome === 'failed' ? resultMessages(row) : null,
  ].filter((messages) => messages !== null)
}
