import type { Hono } from 'hono'
import type { SessionDiff } from '../../../shared/model/diff/diff-schema.js'
import type { SessionKey } from '../../../shared/model/events/session-key.js'
import { readTakenSnapshot, type TakenSnapshot } from '../../../shared/model/snapshot/snapshot-map.js'
import { SessionFold } from '../../../shared/model/trace/session-fold.js'
import { diffSessions as diffRoute, getDiffSummary } from '../../../shared/protocol/routes/replay.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { DistinctMessages } from '../../../shared/server/history/distinct-messages.js'
import { SnapshotReader } from '../../../shared/server/history/snapshot-reader.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { sessionNotFound } from '../../../shared/server/http/error-response.js'
import { mount, type RouteRequest } from '../../../shared/server/http/mount.js'
import { sendJson } from '../../../shared/server/http/send-json.js'
import { bracketNodes, readNodeState } from '../snapshots/node-state.js'
import { diffJson, summarise } from './diff-json.js'
import { type DiffSource, diffSessions } from './diff-sessions.js'

async function readSource(
  { history, prices }: Dependencies,
  key: SessionKey,
  messages: DistinctMessages,
): Promise<DiffSource> {
  const fold = new SessionFold(key.sessionId, prices, { content: true })
  const digests = new Map<string, string>()
  const snapshots: TakenSnapshot[] = []
  for await (const page of history.read(key)) {
    for (const event of page) {
      const { command_id: commandId, digest } = event.data
      if (event.type === 'command_emitted' && typeof digest === 'string') digests.set(String(commandId), digest)
      const snapshot = readTakenSnapshot(event)
      if (snapshot) snapshots.push(snapshot)
    }
    messages.apply(fold, page)
  }
  if (fold.eventCount === 0) throw sessionNotFound(key.sessionId)
  const reader = new SnapshotReader(history, key.project, snapshots)
  const brackets = bracketNodes(snapshots)
  return { fold, digests, variablesOf: (nodeId) => readNodeState(reader, nodeId, brackets.get(nodeId)) }
}

export function mountDiff(app: Hono<AppEnv>, deps: Dependencies): void {
  async function compare({
    params,
    session,
  }: RouteRequest<typeof diffRoute | typeof getDiffSummary>): Promise<SessionDiff> {
    const [a, b] = [await session(params.a), await session(params.b)]
    const messages = new DistinctMessages()
    return diffSessions(await readSource(deps, a, messages), await readSource(deps, b, messages))
  }

  mount(app, diffRoute, async (request) => sendJson(request.c, diffJson(await compare(request))))
  mount(app, getDiffSummary, async (request) => sendJson(request.c, diffJson(summarise(await compare(request)))))
}
