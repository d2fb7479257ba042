import type { Hono } from 'hono'
import type { Session } from '../../shared/model/trace/session.js'
import { stopSession } from '../../shared/protocol/routes/stops.js'
import { TracewireError } from '../../shared/runtime/errors.js'
import type { Dependencies } from '../../shared/server/function.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { sessionNotFound } from '../../shared/server/http/error-response.js'
import { mount } from '../../shared/server/http/mount.js'
import { callerName } from '../../shared/server/rpc/rpc-server.js'
import { announceStops, requestStop } from '../../shared/server/stops/request-stop.js'

function cannotStop({ status, endTime, replayOf }: Session, isChatTurn: boolean): TracewireError {
  if (endTime) return new TracewireError('conflict', 'session_ended', `The run has ended already, as ${status}.`)
  const why =
    replayOf || isChatTurn
      ? `It is a ${replayOf ? 'replay' : 'chat turn'}: cancel it instead.`
      : 'Its producer only reports, as OTLP, plain HTTP and the 0.1.0 SDK do. Record it with a current Tracewire SDK.'
  return new TracewireError('conflict', 'not_stoppable', `This run cannot be stopped. ${why}`)
}

/** A person's request to stop a run. */
export function serveStops(app: Hono<AppEnv>, deps: Dependencies): void {
  const { db, folds } = deps

  mount(app, stopSession, async ({ params: { id }, body, principal, session }) => {
    const key = await session(id)
    const fold = await folds.get(key)
    if (!fold) throw sessionNotFound(id)
    const run = fold.session()
    if (!run.stoppable) throw cannotStop(run, fold.state.chat !== undefined)
    const requestedBy = callerName(principal)
    const reason = run.stopReason ?? (body.reason?.trim() || `Stopped by ${requestedBy}.`)
    if (!run.stopRequested) await requestStop(db, key, { reason, requestedBy })
    await announceStops(deps)
    return { sessionId: id, stopRequested: true as const, stopReason: reason }
  })
}
