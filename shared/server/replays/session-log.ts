import type { SessionKey } from '../../model/events/session-key.js'
import { type NodeFilter, type RunLog, RunLogFold } from '../../model/replay/run-log.js'
import type { History } from '../history/history.js'

export interface SessionLog extends RunLog {
  key: SessionKey
}

/** Reads a session once. Undefined if it has no event. */
export async function readLog(
  history: History,
  key: SessionKey,
  commandsOf?: NodeFilter,
): Promise<SessionLog | undefined> {
  const fold = new RunLogFold(commandsOf)
  for await (const page of history.readUnexpanded(key)) for (const event of page) fold.apply(event)
  const log = fold.log()
  return log && { ...log, key }
}
