import { and, count, eq, sql } from 'drizzle-orm'
import type { Hono } from 'hono'
import {
  addDatasetItems,
  deleteDataset,
  deleteDatasetItem,
  listDatasetItems,
  listDatasets,
} from '../../../shared/protocol/routes/datasets.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/server/function.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { mount } from '../../../shared/server/http/mount.js'
import { datasetItems, datasets } from '../../../shared/server/store/schema/experiments.js'
import { addItems } from './add-items.js'
import { datasetNotFound, inDataset, isDataset, toDatasetItem } from './dataset-rows.js'
import { discardItems } from './discarded-sessions.js'

/** Adding to, reading and deleting datasets. */
export function mountDatasets(app: Hono<AppEnv>, deps: Dependencies): void {
  const { db } = deps

  mount(app, listDatasets, async ({ project }) => {
    const rows = await db
      .select({ name: datasets.name, createdAt: datasets.createdAt, items: count(datasetItems.id) })
      .from(datasets)
      .leftJoin(datasetItems, and(eq(datasetItems.project, datasets.project), eq(datasetItems.dataset, datasets.name)))
      .where(eq(datasets.project, project))
      .groupBy(datasets.project, datasets.name)
      .orderBy(datasets.name)
    return { datasets: rows.map((row) => ({ ...row, createdAt: row.createdAt.toISOString() })) }
  })

  mount(app, addDatasetItems, async ({ project, params, body: { items, ...single } }) => {
    const given = items?.map((item) => ({ ...single, ...item })) ?? [single]
    const { refused, ...rest } = await addItems(deps, { project, dataset: params.name }, given)
    if (!items && refused[0]) throw refused[0].error
    return { ...rest, refused: refused.map(({ index, error }) => ({ index, code: error.code, error: error.message })) }
  })

  mount(app, listDatasetItems, async ({ project, params: { name }, query: { limit, offset } }) => {
    if ((await db.$count(datasets, isDataset(project, name))) === 0) throw datasetNotFound(name)
    const within = inDataset({ project, dataset: name })
    const rows = await db
      .select()
      .from(datasetItems)
      .where(within)
      .orderBy(datasetItems.position)
      .limit(limit)
      .offset(offset)
    return { items: rows.map(toDatasetItem), total: await db.$count(datasetItems, within) }
  })

  mount(app, deleteDatasetItem, async ({ project, params: { name, itemId } }) => {
    const item = sql`${inDataset({ project, dataset: name })} and ${eq(datasetItems.id, itemId)}`
    if ((await db.transaction((tx) => discardItems(tx, project, item))) > 0) return
    const message = `The dataset ${JSON.stringify(name)} has no item ${JSON.stringify(itemId)}.`
    throw new TracewireError('not_found', 'item_not_found', message)
  })

  mount(app, deleteDataset, ({ project, params: { name } }) =>
    db.transaction(async (tx) => {
      const [found] = await tx.select().from(datasets).where(isDataset(project, name)).for('update')
      if (!found) throw datasetNotFound(name)
      await discardItems(tx, project, inDataset({ project, dataset: name }))
      await tx.delete(datasets).where(isDataset(project, name))
    }),
  )
}
