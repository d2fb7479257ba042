import type { Hono } from 'hono'
import { type ExportFormat, type ExportOptions, exportSession, exportSessions } from '../../../shared/api/export.js'
import { SessionContexts } from '../../../shared/history/session-contexts.js'
import type { AppEnv } from '../../../shared/http/env.js'
import { sessionNotFound } from '../../../shared/http/error-response.js'
import { mount } from '../../../shared/http/mount.js'
import { exportResourceSpans } from '../../../shared/otlp/export-session.js'
import type { Dependencies } from '../../../shared/runtime/function.js'
import { eachSession } from '../../../shared/store/derived/list-sessions.js'
import type { Session } from '../../../shared/trace/session.js'
import { download } from './download.js'
import type { Exported, Writer } from './exported.js'
import { writeCsv } from './write-csv.js'
import { writeJson, writeJsonLines } from './write-json.js'
import { writeMarkdown } from './write-markdown.js'

/** One OTLP request in its JSON encoding. */
async function* writeOtlp(sessions: AsyncIterable<Exported>): AsyncGenerator<string> {
  let opened = false
  for await (const { session, pages } of sessions) {
    for await (const entry of exportResourceSpans(session.id, pages())) {
      yield (opened ? ',' : '{"resourceSpans":[') + entry
      opened = true
    }
  }
  yield opened ? ']}\n' : '{"resourceSpans":[]}\n'
}

const FORMATS: Record<ExportFormat, { extension: string; type: string; write: Writer }> = {
  jsonl: { extension: 'jsonl', type: 'application/x-ndjson', write: writeJsonLines },
  json: { extension: 'json', type: 'application/json', write: writeJson },
  csv: { extension: 'csv', type: 'text/csv', write: writeCsv },
  markdown: { extension: 'md', type: 'text/markdown', write: writeMarkdown },
  otlp: { extension: 'otlp.json', type: 'application/json', write: writeOtlp },
}

/** Downloads of one session, and of all that match the list filters. */
export function mountExport(app: Hono<AppEnv>, deps: Dependencies): void {
  async function* toExported(
    project: string,
    sessions: Iterable<Session> | AsyncIterable<Session>,
  ): AsyncGenerator<Exported> {
    for await (const session of sessions) {
      const key = { project, sessionId: session.id }
      yield {
        session,
        pages: () => deps.history.read(key),
        fold: () => deps.folds.get(key),
        contexts: new SessionContexts(deps.history, key),
      }
    }
  }

  function send(name: string, sessions: AsyncIterable<Exported>, options: ExportOptions): Promise<Response> {
    const { write, ...file } = FORMATS[options.format]
    return download(write(sessions, options), { name, ...file })
  }

  mount(app, exportSession, async ({ params, query, project, session }) => {
    const fold = await deps.folds.get(await session(params.id))
    if (!fold) throw sessionNotFound(params.id)
    return send(params.id, toExported(project, [fold.session()]), query)
  })

  mount(app, exportSessions, ({ query, project, principal: { viewer } }) => {
    const { format, rows, contexts, ...filter } = query
    const sessions = eachSession(deps.db, { project, viewer, filter, staleAfterMs: deps.settings.staleAfterMs })
    return send('sessions', toExported(project, sessions), { format, rows, contexts })
  })
}
