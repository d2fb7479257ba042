import { callsBefore, NewMessages } from '../../../../shared/model/trace/new-messages.js'
import type { Span } from '../../../../shared/model/trace/span.js'
import { readTurns, type Turn } from '../content/read-messages.js'

/** What a call's prompt adds to that of `previous`, the recent call that it repeats most. Without one, all is new. */
export function newTurns(call: Span, calls: readonly Span[]): { turns: Turn[]; previous?: Span } {
  const news = new NewMessages(call.content?.input)
  for (const earlier of callsBefore(call, calls)) if (!news.isSettled) news.compare(earlier, earlier.content?.input)
  const { added, previous } = news
  return { turns: previous ? addedTurns(added) : readTurns(call.content?.input, 'user'), previous }
}

/** The messages that a prompt adds to an earlier one. */
export function addedTurns(messages: unknown[] = []): Turn[] {
  return messages.length > 0 ? readTurns(messages, 'item') : []
}
