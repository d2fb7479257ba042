import type { Hono } from 'hono'
import { changedKeys } from '../../../shared/model/diff/compare-values.js'
import type { Snapshot } from '../../../shared/model/snapshot/snapshot.js'
import { readable } from '../../../shared/model/snapshot/tagged.js'
import {
  getConversation,
  getNodeState,
  getVariables,
  listNodeStates,
  listSnapshots,
} from '../../../shared/protocol/routes/replay.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { SnapshotReader } from '../../../shared/server/history/snapshot-reader.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { mount, type RouteRequest } from '../../../shared/server/http/mount.js'
import { foldSnapshotMap, readFamily } from '../../../shared/server/replays/family.js'
import { readLog, requireLog } from '../../../shared/server/replays/session-log.js'
import { ifVisible } from '../if-visible.js'
import { bracketNodes, readableVariables, readNodeState } from './node-state.js'

type ContextRequest = Pick<RouteRequest<typeof getVariables>, 'params' | 'project' | 'session'>

/** A context of a session that the caller may not see gets the same 404 as one that does not exist. */
async function readContext(deps: Dependencies, { params, project, session }: ContextRequest): Promise<Snapshot> {
  const message = `There is no context ${JSON.stringify(params.ref)}. Take a contextRef from the session's snapshots.`
  const notFound = new TracewireError('not_found', 'context_not_found', message)
  const sessionId = (await deps.history.context(project, params.ref))?.sessionId
  const key = sessionId === undefined ? undefined : await ifVisible(session, sessionId)
  const log = key && (await readLog(deps.history, key))
  if (!log) throw notFound
  return new SnapshotReader(deps.history, project, log.snapshots).read({
    contextRef: params.ref,
    sessionId: log.key.sessionId,
  })
}

/** The read-only views of snapshots. */
export function mountSnapshots(app: Hono<AppEnv>, deps: Dependencies): void {
  mount(app, listSnapshots, async ({ params, session }) => {
    const key = await session(params.id)
    const family = await readFamily(deps, key)
    const map = foldSnapshotMap(family, (await deps.folds.get(key))?.state.profile.workflow)
    return {
      snapshots: map.snapshots.map(({ replayed: _, ...snapshot }) => snapshot),
      map: Object.fromEntries([...map.starts].map(([nodeId, { id }]) => [nodeId, id])),
      cleared: Object.fromEntries([...map.cleared].map((nodeId) => [nodeId, map.replayFirst(nodeId)[0] ?? nodeId])),
    }
  })

  mount(app, getConversation, async (request) => {
    const { conversation } = await readContext(deps, request)
    const from = Math.max(0, conversation.length - (request.query.lastN ?? conversation.length))
    return { conversation: conversation.slice(from).map(readable), total: conversation.length }
  })

  mount(app, getVariables, async (request) => {
    const variables = readableVariables(await readContext(deps, request))
    if (request.query.keys === undefined) return { variables }
    // A name may itself hold a comma, so each parameter is also tried whole.
    const lists = request.c.req.queries('keys') ?? []
    const keys = new Set(lists.flatMap((list) => [list, ...list.split(',').map((key) => key.trim())]))
    return { variables: Object.fromEntries(Object.entries(variables).filter(([key]) => keys.has(key))) }
  })

  mount(app, listNodeStates, async ({ params, session }) => {
    const { snapshots } = await requireLog(deps.history, await session(params.id))
    const nodes = [...bracketNodes(snapshots)]
    return {
      nodes: nodes.map(([nodeId, { before, after }]) => ({
        nodeId,
        before: before?.contextRef,
        after: after?.contextRef,
      })),
    }
  })

  mount(app, getNodeState, async ({ params, query: { nodeId }, project, session }) => {
    const log = await requireLog(deps.history, await session(params.id))
    const bracket = bracketNodes(log.snapshots).get(nodeId)
    if (!bracket) {
      throw new TracewireError(
        'not_found',
        'node_not_found',
        `No snapshot was taken of node ${JSON.stringify(nodeId)}.`,
      )
    }
    const state = await readNodeState(new SnapshotReader(deps.history, project, log.snapshots), nodeId, bracket)
    return {
      nodeId,
      before: bracket.before?.contextRef,
      after: bracket.after?.contextRef,
      variables: state?.after
        ? changedKeys(state.before, state.after).map(({ key, a, b }) => ({ key, before: a, after: b }))
        : [],
      messages: state?.messages ?? [],
      result: state?.result,
    }
  })
}
