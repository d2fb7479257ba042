import { hash, randomUUID } from 'node:crypto'
import { canonicalJson } from '../../../shared/model/diff/compare-values.js'
import { isEvaluationSession, RECORDING_PREFIX } from '../../../shared/model/events/evaluation-sessions.js'
import { isFinalStatus } from '../../../shared/model/trace/lifecycle.js'
import { MAX_ITEM_LENGTH, type NewDatasetItem } from '../../../shared/protocol/routes/datasets.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { sessionNotFound } from '../../../shared/server/http/error-response.js'
import type { datasetItems } from '../../../shared/server/store/schema/experiments.js'
import { importedSessions } from '../../../shared/server/store/schema/webhooks.js'
import { copyRecording } from './copy-recording.js'
import type { DatasetKey } from './dataset-rows.js'
import { discardUnlessKept } from './discarded-sessions.js'

export type NewItemRow = typeof datasetItems.$inferInsert

/** A run is in a dataset once, and so is an input with the same expected output and agent. */
export function itemIdOf(
  { project, dataset }: DatasetKey,
  { sessionId, input, expected, agent, app }: NewDatasetItem,
): string {
  const content = sessionId ?? { input, expected, agent, app }
  return hash('sha256', canonicalJson([project, dataset, content])).slice(0, 32)
}

function requireFits(...texts: (string | undefined)[]): void {
  if (texts.join('').length <= MAX_ITEM_LENGTH) return
  const message = `An item's input and expected output may have ${MAX_ITEM_LENGTH} characters of JSON together.`
  throw new TracewireError('too_large', 'item_too_large', message)
}

async function copyRun(deps: Dependencies, project: string, sourceId: string): Promise<Partial<NewItemRow>> {
  const fold = await deps.folds.get({ project, sessionId: sourceId })
  if (!fold) throw sessionNotFound(sourceId)
  const { status, replayOf, agentName, app, snapshots } = fold.session()
  const run = JSON.stringify(sourceId)
  if (replayOf !== undefined || isEvaluationSession(sourceId)) {
    throw new TracewireError(
      'conflict',
      'not_a_first_run',
      `${run} is a replay or a copy. Add the run that it came from.`,
    )
  }
  if (!isFinalStatus(status)) {
    throw new TracewireError('conflict', 'run_unfinished', `The run ${run} is ${status}. Add it once it has ended.`)
  }
  const sessionId = RECORDING_PREFIX + randomUUID()
  await discardUnlessKept(deps.db, { project, sessionId })
  // Like an import it is history, and sets off no rule and no webhook.
  await deps.db.insert(importedSessions).values({ project, sessionId })
  const { goal } = fold.state.profile
  const input = JSON.stringify((await copyRecording(deps, { project, sessionId: sourceId }, sessionId)) ?? goal)
  const item = { sessionId, sourceId, agent: agentName, app }
  // A replay takes the input from a snapshot, so here its start is enough.
  if (snapshots.length > 0 && input?.length > MAX_ITEM_LENGTH) return { ...item, input: JSON.stringify(goal) }
  requireFits(input)
  return { ...item, input }
}

/** An item's row. For a run that is not in the dataset yet, it makes the copy. Throws if the item is refused. */
export async function prepareItem(
  deps: Dependencies,
  key: DatasetKey,
  item: NewDatasetItem,
  known: ReadonlySet<string>,
): Promise<NewItemRow> {
  const { sessionId, agent, app } = item
  const [input, expected] = [JSON.stringify(item.input), JSON.stringify(item.expected)]
  requireFits(input, expected)
  const row = { ...key, id: itemIdOf(key, item), expected }
  if (sessionId === undefined) return { ...row, input, agent, app }
  return known.has(row.id) ? row : { ...row, ...(await copyRun(deps, key.project, sessionId)) }
}
