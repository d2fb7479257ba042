import { and, eq, isNotNull, max, sql } from 'drizzle-orm'
import type { Hono } from 'hono'
import type { Session } from '../../shared/model/trace/session.js'
import { type StopRequest, stopSession } from '../../shared/protocol/routes/stops.js'
import type { RpcInput } from '../../shared/protocol/rpc.js'
import { TracewireError } from '../../shared/runtime/errors.js'
import type { Dependencies } from '../../shared/server/function.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { sessionNotFound } from '../../shared/server/http/error-response.js'
import { mount } from '../../shared/server/http/mount.js'
import { holdMs, longPoll } from '../../shared/server/rpc/long-poll.js'
import { callerName, type RpcServer } from '../../shared/server/rpc/rpc-server.js'
import { announceStops, isStopRequest, requestStop, stopsOf } from '../../shared/server/stops/request-stop.js'
import { stopRequests as table } from '../../shared/server/store/schema/stops.js'

function cannotStop({ status, endTime, replayOf }: Session, isChatTurn: boolean): TracewireError {
  if (endTime) return new TracewireError('conflict', 'session_ended', `The run has ended already, as ${status}.`)
  const why =
    replayOf || isChatTurn
      ? `It is a ${replayOf ? 'replay' : 'chat turn'}: cancel it instead.`
      : 'Its producer only reports, as OTLP, plain HTTP and the 0.1.0 SDK do. Record it with a current Tracewire SDK.'
  return new TracewireError('conflict', 'not_stoppable', `This run cannot be stopped. ${why}`)
}

/**
 * The requests that are news to the caller. One that is older than the caller's run may have been meant for an earlier
 * run with that id, so the trace says whether it still stands.
 */
async function readRequests(
  { db, folds }: Dependencies,
  project: string,
  { sessions, known }: RpcInput<'stop-watch'>,
  waitedMs: number,
): Promise<StopRequest[]> {
  const ages = new Map(sessions.map(({ id, ageMs }) => [id, ageMs + waitedMs]))
  const watched = sql`${table.sessionId} in (select jsonb_array_elements_text(${JSON.stringify([...ages.keys()])}::text::jsonb))`
  const where = and(eq(table.project, project), watched, eq(table.open, true), isNotNull(table.announcedAt))
  const age = sql`extract(epoch from now() - ${table.createdAt}) * 1000`.mapWith(Number)
  const requests: StopRequest[] = []
  for (const { row, ageMs } of await db
    .select({ row: table, ageMs: age })
    .from(table)
    .where(where)
    .orderBy(table.createdAt)) {
    const { id, sessionId, action, reason } = row
    if (known.some((one) => one.id === id && one.sessionId === sessionId)) continue
    const stands =
      ageMs < (ages.get(sessionId) ?? 0) || (await folds.get({ project, sessionId }))?.state.lifecycle.stops.stands(id)
    if (stands) requests.push({ id, sessionId, action, reason })
    else await db.update(table).set({ open: false }).where(isStopRequest(row))
  }
  return requests
}

/** A person's request to stop a run, and the watch by which the agent's process hears of it. */
export function serveStops(app: Hono<AppEnv>, calls: RpcServer, deps: Dependencies): void {
  const { db, folds, settings } = deps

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

  calls.serve('stop-watch', async (watch, { project, signal }) => {
    const newest = db
      .select({ at: sql<string>`${max(table.announcedAt)}::text` })
      .from(table)
      .where(eq(table.project, project))
    const began = performance.now()
    let first: { at?: string } | undefined
    const { requests } = await longPoll(deps, stopsOf(project), {
      ms: holdMs(settings),
      signal,
      async read() {
        const at = (await newest)[0]?.at
        first ??= { at }
        return {
          changed: at !== first.at,
          requests: at ? await readRequests(deps, project, watch, performance.now() - began) : [],
        }
      },
      // Any new request ends the wait, since it may be for a run that the caller has started meanwhile.
      done: ({ changed, requests }) => changed || requests.length > 0,
    })
    return { requests }
  })
}
