import type { Hono } from 'hono'
import type { SessionKey } from '../../../shared/model/events/session-key.js'
import type { Session } from '../../../shared/model/trace/session.js'
import {
  type ExportFormat,
  type ExportOptions,
  exportSession,
  exportSessions,
} from '../../../shared/protocol/routes/export.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { SessionContexts } from '../../../shared/server/history/session-contexts.js'
import type { AppEnv, Principal } from '../../../shared/server/http/env.js'
import { sessionNotFound } from '../../../shared/server/http/error-response.js'
import { mount } from '../../../shared/server/http/mount.js'
import { selectScores } from '../../../shared/server/scores/select-scores.js'
import { visibleScores } from '../../../shared/server/scores/viewer-scores.js'
import { eachSession } from '../list/list-sessions.js'
import { download } from './download.js'
import type { Exported, Writer } from './exported.js'
import { writeCsv } from './write-csv.js'
import { writeJson, writeJsonLines } from './write-json.js'
import { writeMarkdown } from './write-markdown.js'
import { writeOtlp } from './write-otlp.js'

const FORMATS: Record<ExportFormat, { extension: string; type: string; write: Writer }> = {
  jsonl: { extension: 'jsonl', type: 'application/x-ndjson', write: writeJsonLines },
  json: { extension: 'json', type: 'application/json', write: writeJson },
  csv: { extension: 'csv', type: 'text/csv', write: writeCsv },
  markdown: { extension: 'md', type: 'text/markdown', write: writeMarkdown },
  otlp: { extension: 'otlp.json', type: 'application/json', write: writeOtlp },
}

/** Downloads of one session, and of all that match the list filters. */
export function mountExport(app: Hono<AppEnv>, deps: Dependencies): void {
  /** A fold grows with its session, so none is made unless the format needs one. */
  function toExported(key: SessionKey, principal: Principal, listed?: Session): Exported {
    return {
      id: key.sessionId,
      session: async () => listed ?? (await deps.folds.get(key))?.session(),
      pages: () => deps.history.read(key),
      fold: () => deps.folds.get(key),
      scores: async () => visibleScores(principal, await selectScores(deps.db, key)),
      contexts: new SessionContexts(deps.history, key),
    }
  }

  async function* exportOne(key: SessionKey, principal: Principal): AsyncGenerator<Exported> {
    yield toExported(key, principal)
  }

  async function* exportEach(principal: Principal, sessions: AsyncIterable<Session>): AsyncGenerator<Exported> {
    for await (const session of sessions)
      yield toExported({ project: principal.project, sessionId: session.id }, principal, session)
  }

  function send(name: string, sessions: AsyncIterable<Exported>, options: ExportOptions): Promise<Response> {
    const { write, ...file } = FORMATS[options.format]
    return download(write(sessions, options), { name, ...file })
  }

  mount(app, exportSession, async ({ params, query, principal, session }) => {
    const key = await session(params.id)
    if (!(await deps.history.exists(key))) throw sessionNotFound(params.id)
    return send(params.id, exportOne(key, principal), query)
  })

  mount(app, exportSessions, ({ query, project, principal }) => {
    const { viewer } = principal
    const { format, rows, contexts, ...filter } = query
    const sessions = eachSession(deps.db, { project, viewer, filter, staleAfterMs: deps.settings.staleAfterMs })
    return send('sessions', exportEach(principal, sessions), { format, rows, contexts })
  })
}
