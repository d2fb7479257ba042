import type { Client } from '../../../shared/client/index.js'
import {
  MAX_ITEM_LENGTH,
  MAX_ITEMS_AT_ONCE,
  type NewDatasetItem,
  newItemSchema,
} from '../../../shared/protocol/routes/datasets.js'
import type { Problem } from '../import/entry.js'
import { openInput, sizeOf } from '../import/input-file.js'
import { readText } from '../import/read-text.js'
import { retryRequest } from '../remote/retry-request.js'
import { plainLine } from '../terminal/plain-text.js'
import { tell } from '../terminal/print.js'
import { type FieldNames, type ItemEntry, ItemFields } from './item-fields.js'
import { readItems } from './read-items.js'

/** A run is copied while its request waits, so it counts as much as this many characters. */
const RUN_WEIGHT = MAX_ITEM_LENGTH / 20

export interface ImportOptions extends FieldNames, Pick<NewDatasetItem, 'agent' | 'app'> {
  encoding?: string
}

export interface AddReport {
  added: number
  /** Items that the dataset had already, or that were given twice. */
  repeated: number
  rejected: number
}

/** Sends items in batches, and reports each that is not taken. */
export async function sendItems(
  client: Client,
  dataset: string,
  entries: AsyncIterable<ItemEntry> | Iterable<ItemEntry>,
  report: AddReport,
  onProblem: (problem: Problem) => void,
): Promise<void> {
  const batch: { line: number; item: NewDatasetItem }[] = []
  let weight = 0
  const reject = (problem: Problem): void => {
    report.rejected++
    onProblem(problem)
  }
  async function send(): Promise<void> {
    const sent = batch.splice(0)
    weight = 0
    if (sent.length === 0) return
    const { ids, added, refused } = await retryRequest(
      () => client.addDatasetItems(dataset, { items: sent.map(({ item }) => item) }),
      (error) => tell(plainLine(`${error.message} Retrying.`)),
    )
    report.added += added
    report.repeated += ids.length - added
    for (const { index, error } of refused) reject({ line: sent[index]?.line ?? 0, error })
  }
  for await (const entry of entries) {
    if ('error' in entry) {
      reject(entry)
      continue
    }
    const { length } = JSON.stringify(entry.item)
    const [issue] = newItemSchema.safeParse(entry.item).error?.issues ?? []
    if (issue) reject({ line: entry.line, error: `${issue.path.join('.')} ${issue.message}` })
    else if (length > MAX_ITEM_LENGTH) reject({ line: entry.line, error: `longer than ${MAX_ITEM_LENGTH} characters` })
    else {
      batch.push(entry)
      weight += entry.item.sessionId === undefined ? length : RUN_WEIGHT
      if (weight >= MAX_ITEM_LENGTH || batch.length === MAX_ITEMS_AT_ONCE) await send()
    }
  }
  await send()
}

/** Adds the items of files to a dataset. Each problem goes to standard error with its file and line. */
export async function importItems(
  client: Client,
  dataset: string,
  files: string[],
  options: ImportOptions,
): Promise<AddReport> {
  const { agent, app, encoding } = options
  const report = { added: 0, repeated: 0, rejected: 0 }
  for (const file of files) await sizeOf(file)
  for (const file of files) {
    const fields = new ItemFields(options)
    async function* entries(): AsyncGenerator<ItemEntry> {
      const text = readText(openInput(file), encoding)
      for await (const entry of readItems(file, text, fields))
        yield 'item' in entry ? { ...entry, item: { agent, app, ...entry.item } } : entry
    }
    const before = report.added + report.repeated + report.rejected
    await sendItems(client, dataset, entries(), report, ({ line, error }) =>
      tell(plainLine(`${file}:${line}: ${error}`)),
    )
    if (report.added + report.repeated + report.rejected === before) tell(plainLine(`${file}: it has no rows.`))
    const ignored = [...fields.ignored].slice(0, 20).map((name) => JSON.stringify(name))
    if (ignored.length > 0) tell(plainLine(`${file}: left out ${ignored.join(', ')}. See --expected-field.`))
  }
  return report
}
