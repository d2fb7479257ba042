import { and, eq, type SQL } from 'drizzle-orm'
import type { DatasetItem } from '../../../shared/protocol/routes/datasets.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import { datasetItems, datasets, type ItemRow } from '../../../shared/server/store/schema/experiments.js'

export interface DatasetKey {
  project: string
  dataset: string
}

export const inDataset = ({ project, dataset }: DatasetKey): SQL | undefined =>
  and(eq(datasetItems.project, project), eq(datasetItems.dataset, dataset))

export const isDataset = (project: string, name: string): SQL | undefined =>
  and(eq(datasets.project, project), eq(datasets.name, name))

export function datasetNotFound(name: string): TracewireError {
  return new TracewireError('not_found', 'dataset_not_found', `There is no dataset ${JSON.stringify(name)}.`)
}

export function toDatasetItem(row: ItemRow): DatasetItem {
  return {
    id: row.id,
    sessionId: row.sourceId ?? undefined,
    recordingId: row.sessionId ?? undefined,
    input: row.input === null ? undefined : JSON.parse(row.input),
    expected: row.expected === null ? undefined : JSON.parse(row.expected),
    agent: row.agent ?? undefined,
    app: row.app ?? undefined,
    createdAt: row.createdAt.toISOString(),
  }
}
