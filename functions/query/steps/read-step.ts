import { defined } from '../../../shared/model/trace/fields.js'
import { flatten } from '../../../shared/model/trace/flatten.js'
import { callsBefore, modelCalls, NewMessages, readMessageList } from '../../../shared/model/trace/new-messages.js'
import type { Span } from '../../../shared/model/trace/span.js'
import { spendByRow } from '../../../shared/model/trace/spend.js'
import type { Step } from '../../../shared/protocol/routes/steps.js'
import { toOutlineStep } from './outline-step.js'
import { type OpenSession, readContent } from './read-content.js'

async function whatIsNew(session: OpenSession, prompt: unknown, earlierCalls: Span[]): Promise<Partial<Step>> {
  if (!readMessageList(prompt)) return { newMessages: prompt === undefined ? [] : [prompt].flat() }
  const news = new NewMessages(prompt)
  for (const earlier of earlierCalls) {
    if (!news.isSettled) news.compare(earlier, (await readContent(session, earlier)).input)
  }
  return { newMessages: news.added, previousSpanId: news.previous?.id }
}

/** One step with its content, or undefined if the session has none with that id. */
export async function readStep(session: OpenSession, spanId: string): Promise<Step | undefined> {
  const rows = flatten(session.fold)
  const row = rows.find(({ span }) => span.id === spanId)
  if (!row) return undefined
  const { span } = row
  // The fold moves on while content is read, so the rest is taken first.
  const { provider, model, error } = span
  const outlined = toOutlineStep(session.fold, row, spendByRow(rows).get(row))
  const { input, output, text, thinking, reasoning } = await readContent(session, span)
  return defined({
    ...outlined,
    provider,
    model,
    error,
    input,
    output: output ?? (text || undefined),
    reasoning: thinking || reasoning?.join('\n'),
    ...(span.type === 'llm' ? await whatIsNew(session, input, callsBefore(span, modelCalls(rows))) : undefined),
  })
}
