import type { Confirmation } from '../../protocol/routes/confirmations.js'
import type { ConfirmationRow } from '../store/schema/confirmations.js'

/** A row as the API shows it. The holder stays private: it is what lets a process act for the run. */
export function toConfirmation(row: ConfirmationRow): Confirmation {
  const { id, sessionId, toolCallId, toolName, userMessage, risk, preview, status } = row
  return {
    id,
    sessionId,
    toolCallId,
    toolName,
    arguments: row.call.arguments,
    userMessage,
    risk,
    preview,
    status,
    timestamp: row.createdAt.toISOString(),
    expiresAt: row.expiresAt.toISOString(),
    decidedBy: row.decidedBy ?? undefined,
    decidedAt: row.decidedAt?.toISOString(),
    reason: row.reason ?? undefined,
    claimedAt: row.claimedAt?.toISOString(),
    outcome: row.outcome ?? undefined,
    app: row.app ?? undefined,
  }
}
