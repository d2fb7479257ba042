import type { ChatAnswer, Ending } from '../../shared/protocol/chat-events.js'
import { TracewireError } from '../../shared/runtime/errors.js'
import type { Dependencies } from '../../shared/server/function.js'
import { isOutage } from '../../shared/server/store/failures.js'
import { selectTurn, type TurnSummary } from './store/select-turns.js'
import type { Turns } from './turns.js'

function toAnswer(ending: Ending, names: { taskId: string; messageId: string }): ChatAnswer | Response {
  if (ending.type === 'completed') return ending.data.answer
  if (ending.type === 'error') {
    const { code, message } = ending.data
    if (code === 'other_app') throw new TracewireError('conflict', code, message, names)
    // The agent behind Tracewire failed, not Tracewire.
    return Response.json({ ...names, error: message, code }, { status: 502 })
  }
  const details = { ...names, ...ending.data }
  if (ending.data.reason === 'timeout')
    throw new TracewireError('timeout', 'turn_timeout', 'The turn ran out of time.', details)
  throw new TracewireError('conflict', 'turn_cancelled', 'The turn was cancelled.', details)
}

/** Waits for a turn to end, and gives its answer or the error that stands for its ending. */
export async function answerTurn(
  { db }: Dependencies,
  turns: Turns,
  queued: TurnSummary,
  signal: AbortSignal,
): Promise<ChatAnswer | Response> {
  const turn = await turns.watch(queued, {
    ms: Number.POSITIVE_INFINITY,
    signal,
    read: () => selectTurn(db, queued).catch((error: unknown) => (isOutage(error) ? queued : Promise.reject(error))),
    done: (now) => now === undefined || now.status === 'ended',
  })
  const { messageId } = queued
  if (!turn) throw new TracewireError('not_found', 'turn_not_found', 'The turn was deleted.', { messageId })
  if (turn.ending) return toAnswer(turn.ending, { taskId: turn.sessionId, messageId })
  const message =
    'This instance is shutting down and the turn goes on. For its answer, repeat the request with this messageId.'
  throw new TracewireError('unavailable', 'draining', message, { messageId })
}
