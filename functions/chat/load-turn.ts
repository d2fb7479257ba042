import type { OpenedTurn } from '../../shared/protocol/routes/chat-turns.js'
import type { ConfirmationBook } from '../../shared/server/confirmations/confirmation-book.js'
import { approves } from '../../shared/server/confirmations/reply.js'
import { toConfirmation } from '../../shared/server/confirmations/to-confirmation.js'
import type { Dependencies } from '../../shared/server/function.js'
import type { TurnRow } from '../../shared/server/store/schema/chat.js'
import type { ConfirmationRow } from '../../shared/server/store/schema/confirmations.js'
import { selectHistory, type TurnSummary } from './store/select-turns.js'

/** A yes that was sent before the question was asked, or for another question, approves nothing. */
function missesQuestion({ createdAt, confirmationId }: TurnSummary, asked: ConfirmationRow): boolean {
  return createdAt <= asked.createdAt || (confirmationId !== null && confirmationId !== asked.id)
}

/** Takes the turn's message as the reply, unless a decision stands already. */
export async function takeReply(
  book: ConfirmationBook,
  turn: TurnSummary,
  { parked, sessionId }: TurnRow,
): Promise<OpenedTurn['waiting']> {
  if (!parked) return undefined
  const key = { project: turn.project, id: parked.confirmationId }
  let row = await book.read(key)
  const reply = turn.message
  const approved = reply !== null && approves(reply)
  // The worker names the confirmation, so it could otherwise borrow a user's reply for another session's.
  if (row.sessionId === sessionId && reply !== null && !(approved && missesQuestion(turn, row))) {
    row = (await book.decide(key, { approved, reason: reply, decidedBy: turn.sentBy })).row
  }
  const replied = approved ? row.status === 'approved' || row.status === 'pending' : row.reason === reply
  return { parked, confirmation: toConfirmation(row), replied }
}

/** Of a turn whose worker was lost, only the user's message is known. */
function messagesOf({ transcript, message, id, sessionId, ending }: TurnRow): Record<string, unknown>[] {
  // A message for the wrong app would stand between a waiting call and its result.
  if (ending?.type === 'error' && ending.data.code === 'other_app') return []
  return transcript?.messages ?? (id === sessionId && message !== null ? [{ role: 'user', content: message }] : [])
}

/** All that a process needs to run a turn that has begun. */
export async function loadTurn(
  { db, settings }: Dependencies,
  turn: TurnSummary,
  historyTasks: number,
): Promise<OpenedTurn> {
  return {
    state: 'running',
    taskId: turn.sessionId,
    conversationId: turn.conversationId,
    messageId: turn.messageId,
    message: turn.message ?? undefined,
    userId: turn.userId ?? undefined,
    timeoutMs: settings.chatTurnTimeoutMs,
    heartbeatMs: settings.heartbeatMs,
    history: (await selectHistory(db, turn, historyTasks)).flatMap(messagesOf),
  }
}
