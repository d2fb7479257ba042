import { randomBytes } from 'node:crypto'
import { eq, sql } from 'drizzle-orm'
import { REPLAY_JOB } from '../../../shared/protocol/jobs/replay-job.js'
import { scoreJobKind } from '../../../shared/protocol/jobs/score-job.js'
import type { ExperimentRequest } from '../../../shared/protocol/routes/experiments.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { noWorker, workQueue } from '../../../shared/server/jobs/work-queue.js'
import {
  datasetItems,
  datasets,
  type ExperimentRow,
  experiments,
} from '../../../shared/server/store/schema/experiments.js'
import { scorers } from '../../../shared/server/store/schema/scorers.js'
import { datasetNotFound, inDataset, isDataset } from '../datasets/dataset-rows.js'

export type StoredRequest = ExperimentRequest & { scorers: string[] }

export function requestOf(row: ExperimentRow): StoredRequest {
  return JSON.parse(row.request)
}

/** The scorers named, each of which must have a worker, or else all that have one. */
async function chooseScorers(deps: Dependencies, project: string, named: string[] | undefined): Promise<string[]> {
  const work = workQueue(deps)
  const announced = await deps.db.select().from(scorers).where(eq(scorers.project, project)).orderBy(scorers.name)
  const chosen: string[] = []
  for (const name of new Set(named ?? announced.map((scorer) => scorer.name))) {
    if (await work.serves(project, undefined, scoreJobKind(name), named ? undefined : 0)) chosen.push(name)
    else if (named) {
      const message = `No worker has the scorer ${JSON.stringify(name)}. Define it with tracer.scorer(), and keep that process running.`
      throw new TracewireError('unavailable', 'no_worker', message)
    }
  }
  return chosen
}

/** Stores an experiment with a pending result for each item and variant. Items added later are no part of it. */
export async function createExperiment(
  deps: Dependencies,
  project: string,
  request: ExperimentRequest,
): Promise<string> {
  const { db } = deps
  const { dataset, variants } = request
  const within = inDataset({ project, dataset })
  const apps = await db.selectDistinct({ app: datasetItems.app }).from(datasetItems).where(within)
  if (apps.length === 0) {
    if ((await db.$count(datasets, isDataset(project, dataset))) === 0) throw datasetNotFound(dataset)
    throw new TracewireError('conflict', 'dataset_empty', `The dataset ${JSON.stringify(dataset)} has no items.`)
  }
  for (const item of apps) {
    const app = item.app ?? request.app
    if (!(await workQueue(deps).serves(project, app, REPLAY_JOB))) throw noWorker({ project, app, kind: REPLAY_JOB })
  }
  const stored: StoredRequest = { ...request, scorers: await chooseScorers(deps, project, request.scorers) }
  const id = randomBytes(8).toString('hex')
  await db.transaction(async (tx) => {
    const [found] = await tx.select().from(datasets).where(isDataset(project, dataset)).for('key share')
    if (!found) throw datasetNotFound(dataset)
    await tx.insert(experiments).values({ id, project, dataset, request: JSON.stringify(stored) })
    await tx.execute(sql`
      insert into experiment_results (experiment_id, position, variant, item_id)
      select ${id}, item.place, variant, item.id from (
        select id, row_number() over (order by position) as place
        from (select id, position from dataset_items where ${within} for key share) as locked
      ) as item, generate_series(0, ${variants.length - 1}::int) as variant`)
  })
  return id
}
