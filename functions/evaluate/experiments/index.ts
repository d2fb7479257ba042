import type { Hono } from 'hono'
import type { Dependencies } from '../../../shared/server/function.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { type Background, runPeriodically, together } from '../../../shared/server/periodic-tasks.js'
import { deleteDiscarded } from '../datasets/discarded-sessions.js'
import { mountDatasets } from '../datasets/routes.js'
import { driveExperiments } from './drive-experiments.js'
import { mountExperiments } from './routes.js'

/** Serves datasets and experiments. Deleting has a timer of its own, so that it never holds up an experiment. */
export function serveExperiments(app: Hono<AppEnv>, deps: Dependencies): Background {
  mountDatasets(app, deps)
  mountExperiments(app, deps)
  return together(
    runPeriodically(deps, {}, { drive_experiments: () => driveExperiments(deps) }),
    runPeriodically(deps, {}, { delete_discarded: () => deleteDiscarded(deps) }),
  )
}
