import { SNAPSHOT_TAKEN } from '../../../shared/model/events/event-type.js'
import type { ExportOptions } from '../../../shared/protocol/routes/export.js'
import type { Exported } from './exported.js'

/**
 * Events as JSON texts, a page at a time. A snapshot may be far larger than its event, so each ends its batch.
 * A session's scores are a field of its first event, so that every line stays an event.
 */
async function* eventTexts(sessions: AsyncIterable<Exported>, { contexts }: ExportOptions): AsyncGenerator<string[]> {
  for await (const exported of sessions) {
    const scores = await exported.scores()
    for await (const page of exported.pages()) {
      const texts: string[] = []
      for (const event of page) {
        const wanted = contexts === 'true' && event.type === SNAPSHOT_TAKEN
        const context = wanted ? await exported.contexts.get(String(event.data.contextRef)) : undefined
        const whole = context === undefined ? event : { ...event, data: { ...event.data, context } }
        texts.push(JSON.stringify(scores.length > 0 ? { ...whole, scores: scores.splice(0) } : whole))
        if (context !== undefined) yield texts.splice(0)
      }
      if (texts.length > 0) yield texts
    }
  }
}

/** One event a line, each a valid message. */
export async function* writeJsonLines(
  sessions: AsyncIterable<Exported>,
  options: ExportOptions,
): AsyncGenerator<string> {
  for await (const texts of eventTexts(sessions, options)) yield `${texts.join('\n')}\n`
}

/** The same events as one array. */
export async function* writeJson(sessions: AsyncIterable<Exported>, options: ExportOptions): AsyncGenerator<string> {
  let empty = true
  for await (const texts of eventTexts(sessions, options)) {
    yield `${empty ? '[' : ','}\n${texts.join(',\n')}`
    empty = false
  }
  yield empty ? '[]\n' : '\n]\n'
}
