import { and, eq, isNull } from 'drizzle-orm'
import { EXPERIMENT_REPLAY_PREFIX } from '../../../shared/model/events/evaluation-sessions.js'
import type { SessionKey } from '../../../shared/model/events/session-key.js'
import type { Replay } from '../../../shared/model/replay/answer.js'
import { REPLAY_STARTED } from '../../../shared/model/replay/events.js'
import { preview } from '../../../shared/model/trace/fields.js'
import type { DatasetItem } from '../../../shared/protocol/routes/datasets.js'
import { PREVIEW_LENGTH, type ResultScore } from '../../../shared/protocol/routes/experiments.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { hasEnded } from '../../../shared/server/jobs/end-job.js'
import { workQueue } from '../../../shared/server/jobs/work-queue.js'
import { isOver, readReplay, sessionIdOf } from '../../../shared/server/replays/replay-session.js'
import { requestScoring } from '../../../shared/server/scorers/request-scoring.js'
import {
  datasetItems,
  type ExperimentRow,
  experiments,
  type ResultRow,
} from '../../../shared/server/store/schema/experiments.js'
import { scorings } from '../../../shared/server/store/schema/scorers.js'
import { scores } from '../../../shared/server/store/schema/scores.js'
import { toDatasetItem } from '../datasets/dataset-rows.js'
import type { StoredRequest } from './create-experiment.js'
import { startRun } from './start-run.js'

/** An experiment waits for this many worker timeouts for a worker to come back. Then its remaining runs fail. */
const NO_WORKER_TIMEOUTS = 10

export type OpenExperiment = ExperimentRow & { asked: StoredRequest }
type Change = Partial<ResultRow>

const RUN_DELETED: Change = { state: 'failed', code: 'run_deleted', reason: 'Its run was deleted before it was read.' }

async function selectItem({ db }: Dependencies, { itemId }: ResultRow): Promise<DatasetItem> {
  const [row] = await db.select().from(datasetItems).where(eq(datasetItems.id, itemId))
  if (!row) throw new TracewireError('not_found', 'item_not_found', 'The item was deleted.')
  return toDatasetItem(row)
}

async function start(
  deps: Dependencies,
  experiment: OpenExperiment,
  row: ResultRow,
  replayId: string,
): Promise<Change> {
  const { project, asked } = experiment
  const { name: _, ...edits } = asked.variants[row.variant] ?? { name: '' }
  try {
    const item = await selectItem(deps, row)
    await startRun(deps, {
      project,
      replayId,
      edits,
      item: { ...item, agent: item.agent ?? asked.agent, app: item.app ?? asked.app },
    })
  } catch (error) {
    if (!(error instanceof TracewireError)) throw error
    const why = { code: error.code, reason: error.message }
    if (error.code === 'no_worker') {
      const waited = Date.now() - experiment.dispatchedAt.getTime()
      return waited > NO_WORKER_TIMEOUTS * deps.settings.workerTimeoutMs ? { ...why, state: 'failed' } : why
    }
    if (error.kind === 'unavailable' || error.kind === 'timeout') throw error
    return { ...why, state: 'failed' }
  }
  await deps.db.update(experiments).set({ dispatchedAt: new Date() }).where(eq(experiments.id, experiment.id))
  return { runId: sessionIdOf(replayId), code: null, reason: null }
}

/** From the worker's start to the end, so that the time in the queue does not count. */
async function latencyOf(deps: Dependencies, key: SessionKey, { finishedAt = '' }: Replay): Promise<number | null> {
  for await (const page of deps.history.readUnexpanded(key, { pageSize: 10 })) {
    const started = page.find(({ type }) => type === REPLAY_STARTED)
    if (started) return Math.max(0, Date.parse(finishedAt) - Date.parse(started.timestamp))
  }
  return null
}

async function finish(
  deps: Dependencies,
  { project, asked }: OpenExperiment,
  row: ResultRow,
  replay: Replay,
): Promise<Change> {
  const { sessionId, code = null, reason = null, stoppedAt } = replay
  const key = { project, sessionId }
  const { cost, unpricedCalls } = (await deps.folds.get(key))?.session().resources ?? row
  const figures = { runId: sessionId, cost, unpricedCalls, code, reason, stoppedAt }
  if (replay.status === 'failed') {
    return { ...figures, state: code === 'cancelled' ? 'cancelled' : stoppedAt ? 'stopped' : 'failed' }
  }
  const { expected } = await selectItem(deps, row)
  await requestScoring(
    deps.db,
    asked.scorers.map((scorer) => ({ ...key, scorer, expected })),
  )
  return {
    ...figures,
    state: asked.scorers.length > 0 ? 'scoring' : 'completed',
    output: preview(replay.result, PREVIEW_LENGTH),
    latencyMs: await latencyOf(deps, key, replay),
  }
}

async function collectScores({ db }: Dependencies, experiment: OpenExperiment, sessionId: string): Promise<Change> {
  const { project, asked, cancelledAt } = experiment
  const states = await db
    .select()
    .from(scorings)
    .where(and(eq(scorings.project, project), eq(scorings.sessionId, sessionId)))
  if (states.length === 0) return RUN_DELETED
  if (states.some(({ status }) => status === 'pending' || status === 'running'))
    return cancelledAt ? { state: 'cancelled' } : {}
  const given = await db
    .select()
    .from(scores)
    .where(and(eq(scores.project, project), eq(scores.sessionId, sessionId), isNull(scores.spanId)))
    .orderBy(scores.storedAt)
  const scoreOf = (name: string): ResultScore => {
    const { status, error } = states.find(({ scorer }) => scorer === name) ?? {}
    const score = status === 'scored' ? given.findLast((candidate) => candidate.name === name) : undefined
    if (!score) return { error: error?.message ?? 'The score was deleted.' }
    return { value: score.value ?? undefined, label: score.label ?? undefined, comment: score.comment ?? undefined }
  }
  return { state: 'completed', scores: Object.fromEntries(asked.scorers.map((name) => [name, scoreOf(name)])) }
}

/** Takes a result's next step, and says what changes in its row. Every step is safe to repeat. */
export async function advanceResult(deps: Dependencies, experiment: OpenExperiment, row: ResultRow): Promise<Change> {
  const { id, project, cancelledAt } = experiment
  const replayId = `${EXPERIMENT_REPLAY_PREFIX}${id}_${row.position}_${row.variant}`
  const sessionId = sessionIdOf(replayId)
  if (row.state === 'scoring') return collectScores(deps, experiment, sessionId)

  const work = workQueue(deps)
  if (cancelledAt) await work.cancel(project, replayId)
  const job = await work.settledState(project, replayId)
  if (job && !hasEnded(job)) return { runId: sessionId }
  if (!job && row.runId === null) return cancelledAt ? { state: 'cancelled' } : start(deps, experiment, row, replayId)
  const replay = await readReplay(deps, { project, sessionId })
  if (!replay) return RUN_DELETED
  return isOver(replay) ? finish(deps, experiment, row, replay) : { runId: sessionId }
}
