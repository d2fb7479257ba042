import type { SessionKey } from '../../model/events/session-key.js'
import { type NodeFilter, type RunLog, RunLogFold } from '../../model/replay/run-log.js'
import type { History } from '../history/history.js'
import { sessionNotFound } from '../http/error-response.js'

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

/** As `readLog`, but throws a 404 if the session has no event. */
export async function requireLog(history: History, key: SessionKey, commandsOf?: NodeFilter): Promise<SessionLog> {
  const log = await readLog(history, key, commandsOf)
  if (!log) throw sessionNotFound(key.sessionId)
  return log
}
