import type { MonitorEvent } from '../../../shared/model/events/event.js'
import type { Session } from '../../../shared/model/trace/session.js'
import type { SessionFold } from '../../../shared/model/trace/session-fold.js'
import type { ExportOptions } from '../../../shared/protocol/routes/export.js'
import type { Score } from '../../../shared/protocol/routes/scores.js'
import type { SessionContexts } from '../../../shared/server/history/session-contexts.js'

/** One session of an export. Nothing is read until a writer asks for it. */
export interface Exported {
  id: string
  /** Undefined if the session was deleted meanwhile. */
  session(): Promise<Session | undefined>
  pages(): AsyncIterable<MonitorEvent[]>
  /** Without content. Undefined if the session was deleted meanwhile. */
  fold(): Promise<SessionFold | undefined>
  /** Those that the caller may see. */
  scores(): Promise<Score[]>
  contexts: SessionContexts
}

/** Turns sessions into the pieces of a file, holding no more than a page of events at a time. */
export type Writer = (sessions: AsyncIterable<Exported>, options: ExportOptions) => AsyncGenerator<string>
