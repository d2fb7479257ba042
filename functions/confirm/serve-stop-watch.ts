import { and, eq, isNotNull, max, sql } from 'drizzle-orm'
import type { StopRequest } from '../../shared/protocol/routes/stops.js'
import type { RpcInput } from '../../shared/protocol/rpc.js'
import type { Dependencies } from '../../shared/server/function.js'
import { holdMs, longPoll } from '../../shared/server/rpc/long-poll.js'
import type { RpcServer } from '../../shared/server/rpc/rpc-server.js'
import { isStopRequest, stopsOf } from '../../shared/server/stops/request-stop.js'
import { stopRequests as table } from '../../shared/server/store/schema/stops.js'
import { textArray } from '../../shared/server/store/session-keys.js'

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
  const watched = sql`${table.sessionId} = any(${textArray([...ages.keys()])})`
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

/** The watch by which an agent's process hears that one of its runs is to stop or pause. */
export function serveStopWatch(calls: RpcServer, deps: Dependencies): void {
  const { db, settings } = deps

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
