import { type ChatAnswer, cancelReasonSchema, chatEvents, type Ending } from '../../protocol/chat-events.js'
import type { Core } from '../api/core.js'
import { SdkError } from '../sdk-error.js'
import { describeError } from '../serialise/describe-error.js'
import type { Question } from './confirm-calls.js'
import type { Turn } from './turn.js'
import { wordQuestion } from './word-question.js'

function answerOf({ agent, opened: { taskId, messageId }, text }: Turn, question: Question | undefined): ChatAnswer {
  if (!question) return { type: 'execute', message: text, taskId, messageId }
  const { confirmation } = question
  const { risk, preview } = confirmation
  const message = wordQuestion(agent, confirmation)
  return { type: 'confirm', message, risk, preview, pendingConfirmation: confirmation, taskId, messageId }
}

/** The last event of a turn that has an answer or a question. */
export function completion(turn: Turn, question: Question | undefined): Ending {
  return chatEvents.completed({
    messageId: turn.opened.messageId,
    totalDuration: Math.round(performance.now() - turn.startedAt),
    iterations: turn.iteration,
    toolCalls: turn.toolCalls,
    answer: answerOf(turn, question),
  })
}

/** The last event of a turn that was stopped for a reason, or by an error. */
export function failure({ text }: Turn, cause: unknown): Ending {
  const reason = cancelReasonSchema.safeParse(cause).data
  if (reason) return chatEvents.cancelled({ reason, partialContent: text || undefined })
  const code = cause instanceof SdkError ? cause.code : 'turn_failed'
  return chatEvents.error({ code, message: describeError(cause).message, recoverable: false })
}

/** An ending as it may leave the process. A confirmation in it came from the server, so it is redacted already. */
export function redacted(core: Pick<Core, 'sanitise'>, { type, data }: Ending): Ending {
  const hide = (text: string): string => String(core.sanitise(text))
  if (type === 'completed')
    return { type, data: { ...data, answer: { ...data.answer, message: hide(data.answer.message) } } }
  if (type === 'error') return { type, data: { ...data, message: hide(data.message) } }
  return { type, data: { ...data, partialContent: data.partialContent && hide(data.partialContent) } }
}
