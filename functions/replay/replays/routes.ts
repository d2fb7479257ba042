import type { Hono } from 'hono'
import {
  cancelReplay,
  getReplay,
  listReplays,
  type Replay,
  startReplay,
} from '../../../shared/protocol/routes/replay.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/server/function.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { mount } from '../../../shared/server/http/mount.js'
import { workQueue } from '../../../shared/server/jobs/work-queue.js'
import { readReplays } from '../../../shared/server/replays/family.js'
import { isOver, readReplay, sessionIdOf } from '../../../shared/server/replays/replay-session.js'
import { requestReplay } from '../../../shared/server/replays/request-replay.js'
import { requireLog } from '../../../shared/server/replays/session-log.js'
import { type FindSession, ifVisible } from '../if-visible.js'

async function requireReplay(deps: Dependencies, session: FindSession, replayId: string): Promise<Replay> {
  const key = await ifVisible(session, sessionIdOf(replayId))
  const replay = key && (await readReplay(deps, key))
  if (replay) return replay
  throw new TracewireError('not_found', 'replay_not_found', `There is no replay ${JSON.stringify(replayId)}.`)
}

/** Starting, following, cancelling and listing replays. */
export function mountReplays(app: Hono<AppEnv>, deps: Dependencies): void {
  const work = workQueue(deps)

  mount(app, startReplay, async ({ c, params, body, session }) =>
    requestReplay(deps, await session(params.id), body, c.req.header('Idempotency-Key') || undefined),
  )

  mount(app, getReplay, async ({ c, params, query, project, session }) => {
    const replay = await requireReplay(deps, session, params.replayId)
    if (isOver(replay) || !query.wait) return replay
    const waiting = AbortSignal.any([
      AbortSignal.timeout(Math.ceil(query.wait * 1000)),
      deps.draining,
      c.req.raw.signal,
    ])
    await work.wait(project, params.replayId, waiting)
    return requireReplay(deps, session, params.replayId)
  })

  mount(app, cancelReplay, async ({ params, project, session }) => {
    const replay = await requireReplay(deps, session, params.replayId)
    if (isOver(replay)) {
      throw new TracewireError('conflict', 'replay_over', `The replay has ${replay.status} already.`, { replay })
    }
    await work.cancel(project, params.replayId)
    return requireReplay(deps, session, params.replayId)
  })

  mount(app, listReplays, async ({ params, session }) => {
    const log = await requireLog(deps.history, await session(params.id))
    const replays: Replay[] = []
    const logs = new Map([[params.id, log]])
    for (const origin of logs.values()) {
      for (const found of await readReplays(deps, origin)) {
        const replay = found.replay.describe()
        if (!replay || logs.has(replay.sessionId) || !(await ifVisible(session, replay.sessionId))) continue
        logs.set(replay.sessionId, found)
        replays.push({ ...replay, result: undefined, nodes: replay.nodes.map(({ nodeId }) => ({ nodeId })) })
      }
    }
    return { replays: replays.sort((a, b) => a.requestedAt.localeCompare(b.requestedAt)) }
  })
}
