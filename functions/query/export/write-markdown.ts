import type { MonitorEvent } from '../../../shared/model/events/event.js'
import { scoreText } from '../../../shared/model/score-text.js'
import { asText, elapsed } from '../../../shared/model/trace/fields.js'
import { flatten, type TreeRow } from '../../../shared/model/trace/flatten.js'
import type { Session } from '../../../shared/model/trace/session.js'
import { labelOf, shownStatus } from '../../../shared/model/trace/span.js'
import type { Score } from '../../../shared/protocol/routes/scores.js'
import type { Exported } from './exported.js'
import { blockText, inlineText } from './markdown-text.js'

/** Deeper steps are listed at this depth: renderers give up on long chains, and the indents would dwarf the text. */
const MAX_INDENT = 12
const STEPS_A_PIECE = 1000
const LONG_TEXT = 100

function summary({ id, status, startTime, resources, ...session }: Session): string {
  const text = (value: string | undefined): string | undefined => value && inlineText(value)
  const cost = Object.entries(resources.cost).map(([currency, amount]) => inlineText(`${amount} ${currency}`))
  const facts = {
    Status: status,
    Started: startTime,
    Duration: `${resources.durationMs} ms`,
    Agent: text(session.agentName ?? session.agentId),
    User: text(session.userId),
    Conversation: text(session.conversationId),
    'Replay of': text(session.replayOf),
    Input: text(session.input),
    Tokens: `${resources.totalTokens} (${resources.inputTokens} in, ${resources.outputTokens} out)`,
    Calls: `${resources.llmCalls} to models, ${resources.toolCalls} to tools`,
    Cost: [...cost, ...(resources.unpricedCalls > 0 ? [`${resources.unpricedCalls} unpriced calls`] : [])].join(', '),
    Errors: String(resources.errors),
  }
  const lines = Object.entries(facts).flatMap(([name, value]) => (value ? `- **${name}:** ${value}\n` : []))
  return `# Session ${inlineText(id)}\n\n${lines.join('')}\n`
}

function scoreLine(score: Score): string {
  const about = [score.source, score.author, score.spanId && `step ${score.spanId}`].filter(Boolean).join(', ')
  return `- ${inlineText(`${score.name} (${about}): ${[scoreText(score), score.comment].filter(Boolean).join('. ')}`)}\n`
}

function stepLine({ span, depth }: TreeRow): string {
  const duration = elapsed(span.startTime, span.endTime)
  const notes = [shownStatus(span), duration !== undefined && `${duration} ms`, span.replayed && 'replayed']
  const error = span.error ? `: ${inlineText(span.error)}` : ''
  const indent = '  '.repeat(Math.min(depth, MAX_INDENT))
  return `${indent}- ${span.type} ${inlineText(labelOf(span))} (${notes.filter(Boolean).join(', ')})${error}\n`
}

/** Prose gets a block of its own, where its line breaks can be read. The other fields stay JSON. */
function eventSection({ timestamp, type, data }: MonitorEvent): string {
  const isProse = ([, value]: [string, unknown]): boolean =>
    typeof value === 'string' && (value.length > LONG_TEXT || value.includes('\n'))
  const fields = Object.entries(data)
  const rest = fields.filter((field) => !isProse(field))
  const json = rest.length > 0 ? blockText(JSON.stringify(Object.fromEntries(rest), null, 2), 'json') : ''
  const prose = fields.filter(isProse).map(([key, value]) => `${inlineText(key)}:\n\n${blockText(String(value))}`)
  return `### ${timestamp} ${inlineText(type)}\n\n${json}${prose.join('')}`
}

/** Tokens that follow each other in one call become one event. */
function joinTokens(page: readonly MonitorEvent[]): MonitorEvent[] {
  const joined: MonitorEvent[] = []
  for (const event of page) {
    const field = event.type === 'llm_delta' ? 'token' : event.type === 'content_chunk' ? 'content' : undefined
    const last = joined.at(-1)
    const sameCall = ['callId', 'agentId', 'kind'].every((key) => last?.data[key] === event.data[key])
    if (field && last?.type === event.type && sameCall) {
      last.data[field] = (asText(last.data[field]) ?? '') + (asText(event.data[field]) ?? '')
    } else joined.push(field ? { ...event, data: { ...event.data } } : event)
  }
  return joined
}

/** For each session its totals, its steps as an outline, and its events. */
export async function* writeMarkdown(sessions: AsyncIterable<Exported>): AsyncGenerator<string> {
  let empty = true
  for await (const exported of sessions) {
    const session = await exported.session()
    if (!session) continue
    empty = false
    yield summary(session)
    const scores = await exported.scores()
    if (scores.length > 0) yield `## Scores\n\n${scores.map(scoreLine).join('')}\n`
    yield '## Steps\n\n'
    const fold = await exported.fold()
    const rows = fold ? flatten(fold) : []
    for (let at = 0; at < rows.length; at += STEPS_A_PIECE)
      yield rows
        .slice(at, at + STEPS_A_PIECE)
        .map(stepLine)
        .join('')
    yield '\n## Events\n\n'
    for await (const page of exported.pages()) yield joinTokens(page).map(eventSection).join('')
  }
  if (empty) yield 'No session matches.\n'
}
