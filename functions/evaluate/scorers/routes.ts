import { and, count, desc, eq, inArray, ne, sql } from 'drizzle-orm'
import type { Hono } from 'hono'
import { scoreJobKind } from '../../../shared/protocol/jobs/score-job.js'
import { deleteScorer, listScorers, listScorings, type Scorer } from '../../../shared/protocol/routes/scorers.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/server/function.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { sessionNotFound } from '../../../shared/server/http/error-response.js'
import { mount } from '../../../shared/server/http/mount.js'
import { workQueue } from '../../../shared/server/jobs/work-queue.js'
import type { RpcServer } from '../../../shared/server/rpc/rpc-server.js'
import { scorers, scorings } from '../../../shared/server/store/schema/scorers.js'
import { ofScorer, toScoring } from './scorings.js'

async function describe(
  deps: Dependencies,
  { project, name, sampleRate }: typeof scorers.$inferSelect,
): Promise<Scorer> {
  const { db } = deps
  const key = { project, scorer: name }
  const { status } = scorings
  const runs = { pending: 0, running: 0, scored: 0, failed: 0, no_worker: 0 }
  const counts = await db.select({ status, count: count() }).from(scorings).where(ofScorer(key)).groupBy(status)
  for (const row of counts) runs[row.status] = row.count
  const [last] = await db
    .select()
    .from(scorings)
    .where(ofScorer(key, inArray(status, ['failed', 'no_worker'])))
    .orderBy(desc(scorings.requestedAt))
    .limit(1)
  const hasWorker = await workQueue(deps).serves(project, undefined, scoreJobKind(name), 0)
  return { name, sampleRate, hasWorker, runs, lastError: last && toScoring(last) }
}

/** Announcing, listing and forgetting scorers, and the state of their work on a run. */
export function serveScorers(app: Hono<AppEnv>, rpc: RpcServer, deps: Dependencies): void {
  const { db, history } = deps

  rpc.serve('scorer-announce', async ({ name, sampleRate }, { project }) => {
    await db
      .insert(scorers)
      .values({ project, name, sampleRate })
      .onConflictDoUpdate({
        target: [scorers.project, scorers.name],
        set: { sampleRate, since: sql`now()` },
        setWhere: ne(scorers.sampleRate, sampleRate),
      })
    return {}
  })

  mount(app, listScorers, async ({ project }) => {
    const rows = await db.select().from(scorers).where(eq(scorers.project, project)).orderBy(scorers.name)
    return { scorers: await Promise.all(rows.map((row) => describe(deps, row))) }
  })

  mount(app, deleteScorer, async ({ project, params: { name } }) => {
    const deleted = await db.delete(scorers).where(and(eq(scorers.project, project), eq(scorers.name, name)))
    if (deleted.count === 0) throw new TracewireError('not_found', 'scorer_not_found', 'No scorer has this name.')
    const waiting = inArray(scorings.status, ['pending', 'no_worker'])
    await db.delete(scorings).where(ofScorer({ project, scorer: name }, waiting, eq(scorings.sampled, true)))
  })

  mount(app, listScorings, async ({ params, session }) => {
    const key = await session(params.id)
    const ofSession = and(eq(scorings.project, key.project), eq(scorings.sessionId, key.sessionId))
    const rows = await db.select().from(scorings).where(ofSession).orderBy(scorings.scorer)
    if (rows.length === 0 && !(await history.exists(key))) throw sessionNotFound(params.id)
    return { scorers: rows.map(toScoring) }
  })
}
