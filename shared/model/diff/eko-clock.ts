import { asObject } from '../trace/fields.js'

/** The line of Eko's prompts that has the time. */
const CLOCK_LINE = /^Current datetime: .*$/gm

/** A text with the time taken out of Eko's line for it. */
export function withoutClock(text: string): string {
  return text.replace(CLOCK_LINE, 'Current datetime:')
}

/** Whether a prompt has the time outside its system message, as that of Eko's planner does. */
export function hasClockInRequest(messages: unknown): boolean {
  const request = Array.isArray(messages) ? messages.find((message) => asObject(message)?.role === 'user') : undefined
  return JSON.stringify(request ?? '').includes('\\nCurrent datetime: ')
}
