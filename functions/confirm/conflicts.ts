import { TracewireError } from '../../shared/runtime/errors.js'
import { toConfirmation } from '../../shared/server/confirmations/to-confirmation.js'
import type { ConfirmationRow } from '../../shared/server/store/schema/confirmations.js'

/** The standing confirmation is in the body whole, and its status beside it. */
function conflict(row: ConfirmationRow, code: string, message: string): TracewireError {
  return new TracewireError('conflict', code, message, { status: row.status, confirmation: toConfirmation(row) })
}

/** The answer to a decision that came too late. */
export function decisionConflict(row: ConfirmationRow): TracewireError {
  if (row.status === 'expired') return conflict(row, 'confirmation_expired', 'This confirmation has expired.')
  return conflict(row, 'already_decided', `This confirmation was already ${row.status} by ${row.decidedBy}.`)
}

/** The answer to a claim that must not run its tool. */
export function claimConflict(row: ConfirmationRow): TracewireError {
  if (row.claimedAt) return conflict(row, 'already_claimed', 'This call was claimed before. Do not run it.')
  if (row.status === 'approved') return conflict(row, 'taken_over', 'Another process holds this confirmation.')
  return conflict(row, 'not_approved', `This confirmation is ${row.status}. Do not run the call.`)
}
