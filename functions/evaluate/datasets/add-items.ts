import { inArray, sql } from 'drizzle-orm'
import PQueue from 'p-queue'
import { MAX_DATASET_ITEMS, type NewDatasetItem } from '../../../shared/protocol/routes/datasets.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/server/function.js'
import type { Database } from '../../../shared/server/store/connect.js'
import { datasetItems, datasets } from '../../../shared/server/store/schema/experiments.js'
import { type DatasetKey, inDataset } from './dataset-rows.js'
import { dropFromDiscarded } from './discarded-sessions.js'
import { itemIdOf, type NewItemRow, prepareItem } from './prepare-item.js'

const COPIES_AT_ONCE = 4

/** Which of these items the dataset has. Throws if the rest would not fit. */
async function selectKnown(
  db: Pick<Database, 'select' | '$count'>,
  key: DatasetKey,
  ids: string[],
): Promise<Set<string>> {
  const known = await db.select({ id: datasetItems.id }).from(datasetItems).where(inArray(datasetItems.id, ids))
  if ((await db.$count(datasetItems, inDataset(key))) + new Set(ids).size - known.length > MAX_DATASET_ITEMS) {
    const message = `A dataset holds at most ${MAX_DATASET_ITEMS} items. Add these to another.`
    throw new TracewireError('conflict', 'dataset_full', message)
  }
  return new Set(known.map(({ id }) => id))
}

/** Returns how many rows were new. A run that is there already takes only the expected output. */
function storeItems(db: Database, key: DatasetKey, rows: NewItemRow[]): Promise<number> {
  const byId = new Map(rows.map((row) => [row.id, row]))
  return db.transaction(async (tx) => {
    // The update locks the dataset, so that additions are counted one after another.
    await tx
      .insert(datasets)
      .values({ project: key.project, name: key.dataset })
      .onConflictDoUpdate({ target: [datasets.project, datasets.name], set: { createdAt: sql`datasets.created_at` } })
    const known = await selectKnown(tx, key, [...byId.keys()])
    const added = [...byId.values()].filter(({ id }) => !known.has(id))
    if (added.some(({ sessionId, input }) => sessionId === undefined && input === undefined)) {
      throw new TracewireError('conflict', 'item_deleted', 'An item was deleted while it was added again. Try again.')
    }
    await tx
      .insert(datasetItems)
      .values([...byId.values()])
      .onConflictDoUpdate({
        target: datasetItems.id,
        set: { expected: sql`coalesce(excluded.expected, dataset_items.expected)` },
      })
    await dropFromDiscarded(
      tx,
      key.project,
      added.flatMap(({ sessionId }) => sessionId ?? []),
    )
    return added.length
  })
}

export interface Addition {
  ids: string[]
  added: number
  refused: { index: number; error: TracewireError }[]
}

/** Adds items in order. One that is refused does not hold up the rest. */
export async function addItems(deps: Dependencies, key: DatasetKey, items: NewDatasetItem[]): Promise<Addition> {
  const known = await selectKnown(
    deps.db,
    key,
    items.map((item) => itemIdOf(key, item)),
  )
  const refused: Addition['refused'] = []
  const queue = new PQueue({ concurrency: COPIES_AT_ONCE })
  const prepare = (item: NewDatasetItem, index: number): Promise<NewItemRow | undefined> =>
    prepareItem(deps, key, item, known).catch((error: unknown) => {
      if (!(error instanceof TracewireError) || error.kind === 'unavailable') throw error
      refused.push({ index, error })
      return undefined
    })
  const prepared = await queue
    .addAll(items.map((item, index) => () => prepare(item, index)))
    .finally(() => queue.clear())
  const rows = prepared.flatMap((row) => row ?? [])
  return {
    ids: rows.map(({ id }) => id),
    added: rows.length > 0 ? await storeItems(deps.db, key, rows) : 0,
    refused: refused.sort((a, b) => a.index - b.index),
  }
}
