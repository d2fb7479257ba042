import type { Hono } from 'hono'
import { isFinalStatus } from '../../../shared/model/trace/lifecycle.js'
import { SCORER_ENVIRONMENT, scoreJobKind } from '../../../shared/protocol/jobs/score-job.js'
import { MAX_RUNS_TO_SCORE, runScorer } from '../../../shared/protocol/routes/scorers.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/server/function.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { mount } from '../../../shared/server/http/mount.js'
import { workQueue } from '../../../shared/server/jobs/work-queue.js'
import { noWorkerFor, requestScoring } from '../../../shared/server/scorers/request-scoring.js'
import { lightFold } from '../read-session.js'
import { eachSession } from './list-sessions.js'

/** Asks a scorer for the runs that the list would give. The `evaluate` function does the rest. */
export function mountScoreMatches(app: Hono<AppEnv>, deps: Dependencies): void {
  const { db, settings } = deps
  mount(app, runScorer, async ({ project, params: { name: scorer }, body: { filter, sessionId, again } }) => {
    const one = sessionId === undefined ? undefined : (await lightFold(deps, { project, sessionId })).session()
    if (!(await workQueue(deps).serves(project, undefined, scoreJobKind(scorer)))) {
      throw new TracewireError('unavailable', 'no_worker', noWorkerFor(scorer).message)
    }
    const requests = []
    for await (const session of one
      ? [one]
      : eachSession(db, { project, filter, staleAfterMs: settings.staleAfterMs })) {
      if (!isFinalStatus(session.status) || session.environment === SCORER_ENVIRONMENT) continue
      if (requests.push({ project, sessionId: session.id, scorer }) <= MAX_RUNS_TO_SCORE) continue
      const message = `More than ${MAX_RUNS_TO_SCORE} runs match. Narrow the filter, such as with "from" and "to".`
      throw new TracewireError('invalid', 'too_many_runs', message)
    }
    const queued = await requestScoring(db, requests, ['failed', 'no_worker', ...(again ? (['scored'] as const) : [])])
    return { matched: requests.length, queued }
  })
}
