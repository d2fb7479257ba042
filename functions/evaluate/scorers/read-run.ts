import type { SessionKey } from '../../../shared/model/events/session-key.js'
import { elapsed } from '../../../shared/model/trace/fields.js'
import { flatten } from '../../../shared/model/trace/flatten.js'
import { isFinalStatus } from '../../../shared/model/trace/lifecycle.js'
import { callsBefore, modelCalls, NewMessages, readMessageList } from '../../../shared/model/trace/new-messages.js'
import { SessionFold } from '../../../shared/model/trace/session-fold.js'
import { labelOf, ROOT_ID, type Span, shownStatus } from '../../../shared/model/trace/span.js'
import type { ScoredRun, ScoredStep } from '../../../shared/protocol/jobs/score-job.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { DistinctMessages } from '../../../shared/server/history/distinct-messages.js'

/** A loop sends its whole history with every call, so whole prompts would grow with the square of its length. */
function inputOf(span: Span, calls: readonly Span[]): unknown {
  const input = span.content?.input
  if (span.type !== 'llm' || !readMessageList(input)) return input
  const news = new NewMessages(input)
  for (const earlier of callsBefore(span, calls)) if (!news.isSettled) news.compare(earlier, earlier.content?.input)
  return news.added
}

/** A run as a scorer sees it, or undefined if it has not finished. */
export async function readRun({ history, prices }: Dependencies, key: SessionKey): Promise<ScoredRun | undefined> {
  const fold = new SessionFold(key.sessionId, prices, { content: true })
  const messages = new DistinctMessages()
  for await (const page of history.read(key)) messages.apply(fold, page)
  const { lifecycle, profile } = fold.state
  const { status } = lifecycle
  if (!isFinalStatus(status)) return undefined

  const rows = flatten(fold)
  const calls = modelCalls(rows)
  const steps = rows.slice(1).map(
    ({ span, parent }): ScoredStep => ({
      spanId: span.id,
      parentId: parent?.span.id ?? ROOT_ID,
      type: span.type,
      name: labelOf(span),
      status: shownStatus(span),
      // The model call inside a wrapper has the same prompt.
      input: span.type === 'llm' && span.covered ? undefined : inputOf(span, calls),
      output: span.content?.output ?? (span.content?.text || undefined),
      error: span.error,
      durationMs: elapsed(span.startTime, span.endTime),
    }),
  )
  const { input = profile.goal, output } = profile.content
  return { sessionId: key.sessionId, status, agentName: profile.names.agentName, input, output, steps }
}
