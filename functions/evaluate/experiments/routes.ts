import { and, desc, eq, isNull, sql } from 'drizzle-orm'
import type { Hono } from 'hono'
import {
  cancelExperiment,
  deleteExperiment,
  type Experiment,
  getExperiment,
  listExperimentResults,
  listExperiments,
  startExperiment,
} from '../../../shared/protocol/routes/experiments.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/server/function.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { mount } from '../../../shared/server/http/mount.js'
import { longPoll, signalChange } from '../../../shared/server/rpc/long-poll.js'
import {
  type ExperimentRow,
  experiments,
  experimentResults as results,
} from '../../../shared/server/store/schema/experiments.js'
import { discardResults } from '../datasets/discarded-sessions.js'
import { createExperiment } from './create-experiment.js'
import { readExperiment, readResults } from './read-experiment.js'

/** Starting, following, cancelling and deleting experiments. */
export function mountExperiments(app: Hono<AppEnv>, deps: Dependencies): void {
  const { db } = deps

  async function requireExperiment(project: string, id: string): Promise<ExperimentRow> {
    const [row] = await db
      .select()
      .from(experiments)
      .where(and(eq(experiments.project, project), eq(experiments.id, id)))
    if (row) return row
    throw new TracewireError('not_found', 'experiment_not_found', `There is no experiment ${JSON.stringify(id)}.`)
  }

  mount(app, startExperiment, async ({ project, body }) => ({ id: await createExperiment(deps, project, body) }))

  mount(app, listExperiments, async ({ project, query: { dataset, limit, offset } }) => {
    const chosen = and(
      eq(experiments.project, project),
      dataset === undefined ? undefined : eq(experiments.dataset, dataset),
    )
    const rows = await db
      .select()
      .from(experiments)
      .where(chosen)
      .orderBy(desc(experiments.createdAt), experiments.id)
      .limit(limit)
      .offset(offset)
    const listed: Experiment[] = []
    for (const row of rows) listed.push(await readExperiment(db, row))
    return { experiments: listed, total: await db.$count(experiments, chosen) }
  })

  mount(app, getExperiment, async ({ c, project, params, query: { wait = 0 } }) => {
    const row = await longPoll(
      deps,
      { project, name: params.id },
      {
        ms: wait * 1000,
        signal: c.req.raw.signal,
        read: () => requireExperiment(project, params.id),
        done: ({ finishedAt }) => finishedAt !== null,
      },
    )
    return readExperiment(db, row)
  })

  mount(app, listExperimentResults, async ({ project, params, query }) => {
    const row = await requireExperiment(project, params.id)
    const total = await db.$count(results, and(eq(results.experimentId, row.id), eq(results.variant, 0)))
    return { items: await readResults(db, row, query), total }
  })

  mount(app, cancelExperiment, async ({ project, params }) => {
    const { id } = await requireExperiment(project, params.id)
    const cancelled = await db.transaction(async (tx) => {
      const open = and(eq(experiments.id, id), isNull(experiments.finishedAt))
      const [row] = await tx.update(experiments).set({ cancelledAt: sql`now()` }).where(open).returning()
      await tx
        .update(results)
        .set({ state: 'cancelled' })
        .where(and(eq(results.experimentId, id), eq(results.state, 'pending')))
      return row
    })
    if (!cancelled) throw new TracewireError('conflict', 'experiment_over', 'The experiment has ended already.')
    return readExperiment(db, cancelled)
  })

  mount(app, deleteExperiment, async ({ project, params }) => {
    const { id } = await requireExperiment(project, params.id)
    await db.transaction(async (tx) => {
      await tx.select().from(experiments).where(eq(experiments.id, id)).for('update')
      await discardResults(tx, project, eq(results.experimentId, id))
      await tx.delete(experiments).where(eq(experiments.id, id))
    })
    signalChange(deps, { project, name: id })
  })
}
