import type { ExportOptions } from '../../../shared/api/export.js'
import type { MonitorEvent } from '../../../shared/events/event.js'
import type { SessionContexts } from '../../../shared/history/session-contexts.js'
import type { Session } from '../../../shared/trace/session.js'
import type { SessionFold } from '../../../shared/trace/session-fold.js'

/** One session of an export. Nothing is read until a writer asks for it. */
export interface Exported {
  id: string
  /** Undefined if the session was deleted meanwhile. */
  session(): Promise<Session | undefined>
  pages(): AsyncIterable<MonitorEvent[]>
  /** Without content. Undefined if the session was deleted meanwhile. */
  fold(): Promise<SessionFold | undefined>
  contexts: SessionContexts
}

/** Turns sessions into the pieces of a file, holding no more than a page of events at a time. */
export type Writer = (sessions: AsyncIterable<Exported>, options: ExportOptions) => AsyncGenerator<string>
