import type { Confirmation } from '../../protocol/routes/confirmations.js'
import { SdkError } from '../sdk-error.js'
import type { Agent } from './turn.js'

/** The built-in wordings of the question, by language. Each names a reply that approves. */
const QUESTIONS = {
  en: ({ preview }: Confirmation): string =>
    `This needs your confirmation: ${preview}\nReply "yes" to run it. Anything else declines.`,
  zh: ({ preview }: Confirmation): string => `此操作需要您确认：${preview}\n回复“确认”即执行，其他回复均视为拒绝。`,
}

/** The question as the user reads it. It stands in Tracewire already, so a faulty wording gives way to English. */
export function wordQuestion({ confirmationQuestion = 'en', core }: Agent, confirmation: Confirmation): string {
  if (typeof confirmationQuestion === 'string') return QUESTIONS[confirmationQuestion](confirmation)
  try {
    const text = confirmationQuestion(structuredClone(confirmation))
    if (typeof text === 'string' && text.trim() !== '') return text
    // An async function is a mistake, and its rejection must not end the process.
    Promise.resolve(text).catch(core.report)
    throw new SdkError('invalid_options', 'confirmationQuestion must return the text of the question.')
  } catch (error) {
    core.report(error)
    return QUESTIONS.en(confirmation)
  }
}
